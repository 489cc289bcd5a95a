#include "common.h"

#include <gnuradio/leolink/carrier_observables.h>

using gr::leolink::carrier_observables;

PYBIND11_MODULE(tracking, m)
{
    py::module::import("gnuradio.gr");
    py::class_<carrier_observables, gr::block, gr::basic_block, carrier_observables::sptr>(
        m, "carrier_observables")
        .def(py::init(&carrier_observables::make));
}
