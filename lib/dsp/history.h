#pragma once

#include "dsp/basics.h"

namespace gr::leolink::dsp {

/// The recent part of a stream, contiguous in memory and addressed by index in the stream.
template <class T>
class History {
public:
    /// Starts with `lead` zeros before index 0.
    explicit History(Index lead = 0) : d_items(lead), d_begin(-lead) {}

    Index begin() const { return d_begin; }
    Index end() const { return d_begin + static_cast<Index>(d_items.size()); }

    const T* at(Index index) const { return d_items.data() + (index - d_begin); }
    T* at(Index index) { return d_items.data() + (index - d_begin); }
    const T& operator[](Index index) const { return *at(index); }

    void push(const T& item) { d_items.push_back(item); }

    /// Appends `count` zeros and returns the first, for the caller to fill.
    T* extend(Index count)
    {
        d_items.resize(d_items.size() + count);
        return at(end() - count);
    }

    /// Allows everything before `index` to go. It goes in large steps, so that the cost for each
    /// item is constant.
    void forget_before(Index index)
    {
        const Index spare = std::min(index, end()) - d_begin;
        if (2 * spare > static_cast<Index>(d_items.size())) {
            d_items.erase(d_items.begin(), d_items.begin() + spare);
            d_begin += spare;
        }
    }

private:
    std::vector<T> d_items;
    Index d_begin;
};

} // namespace gr::leolink::dsp
