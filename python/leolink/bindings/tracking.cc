#include "block_class.h"

#include <gnuradio/leolink/carrier_observables.h>

using gr::leolink::carrier_observables;

PYBIND11_MODULE(tracking, m)
{
    py::module::import("gnuradio.gr");
    block_class<carrier_observables>(m, "carrier_observables")
        .def(py::init(&carrier_observables::make));
}
