#include "common.h"

#include "blocks/backpressure.h"

PYBIND11_MODULE(messages, m)
{
    py::module::import("gnuradio.gr");
    m.def("wait_for_room", &gr::leolink::wait_for_room, py::call_guard<py::gil_scoped_release>());
}
