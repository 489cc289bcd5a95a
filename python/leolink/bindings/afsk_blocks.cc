#include "block_class.h"

#include <gnuradio/leolink/coherent_demodulator.h>

using namespace gr::leolink;

PYBIND11_MODULE(afsk_blocks, m)
{
    py::module::import("gnuradio.gr");
    block_class<coherent_demodulator>(m, "coherent_demodulator")
        .def(py::init(&coherent_demodulator::make));
    py::class_<SymbolBursts>(m, "SymbolBursts").def(py::init<int, int, double, double>());
}
