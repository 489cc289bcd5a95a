#pragma once

#include <functional>
#include <memory>
#include <tuple>

namespace gr::leolink {

/// A kernel that can be made anew from the same arguments, for a flowgraph that runs again.
/// An argument that setters change is passed as std::cref.
template <class Kernel>
class Renewable {
public:
    template <class... Arguments>
    explicit Renewable(Arguments... arguments)
        : d_make([held = std::tuple<Arguments...>(std::move(arguments)...)] {
              return std::apply(
                  [](const auto&... each) { return std::make_unique<Kernel>(each...); }, held);
          }),
          d_kernel(d_make())
    {
    }

    void renew() { d_kernel = d_make(); }
    Kernel& operator*() const { return *d_kernel; }
    Kernel* operator->() const { return d_kernel.get(); }

private:
    std::function<std::unique_ptr<Kernel>()> d_make;
    std::unique_ptr<Kernel> d_kernel;
};

} // namespace gr::leolink
