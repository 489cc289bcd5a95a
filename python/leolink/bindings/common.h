// What every extension module needs: NumPy arrays in and out, and times as floats.
#pragma once

#include <gnuradio/leolink/instant.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// Hands a vector to NumPy without copying it.
template <class T>
py::array_t<T> to_array(std::vector<T>&& items)
{
    auto* owned = new std::vector<T>(std::move(items));
    const py::capsule owner(owned, [](void* p) { delete static_cast<std::vector<T>*>(p); });
    return py::array_t<T>(owned->size(), owned->data(), owner);
}

/// Runs `work(output)` while other Python threads run, and returns the output.
template <class Output, class Work>
Output released(Work work)
{
    const py::gil_scoped_release release;
    Output output;
    work(output);
    return output;
}

namespace pybind11::detail {

/// Python's side of an Instant is a float of Unix seconds.
template <>
struct type_caster<gr::leolink::Instant> {
    PYBIND11_TYPE_CASTER(gr::leolink::Instant, const_name("float"));

    bool load(handle source, bool convert)
    {
        make_caster<double> seconds;
        if (!seconds.load(source, convert))
            return false;
        const auto unix_s = cast_op<double>(seconds);
        if (!(std::abs(unix_s) < 1e11))
            throw value_error("a time must be from -1e11 to 1e11 s, not " + std::to_string(unix_s));
        value = gr::leolink::Instant{} + unix_s;
        return true;
    }

    static handle cast(gr::leolink::Instant time, return_value_policy /*policy*/, handle /*parent*/)
    {
        return PyFloat_FromDouble(time.unix_s());
    }
};

} // namespace pybind11::detail
