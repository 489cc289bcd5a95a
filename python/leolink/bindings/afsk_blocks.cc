// Apart from the kernels in afsk.cc, so that decoding a file need not load GNU Radio.
#include "common.h"

#include <gnuradio/leolink/ax25_modulator.h>
#include <gnuradio/leolink/ax25_receiver.h>
#include <gnuradio/leolink/coherent_demodulator.h>

using namespace gr::leolink;

PYBIND11_MODULE(afsk_blocks, m)
{
    py::module::import("gnuradio.gr");
    py::class_<ax25_modulator, gr::sync_block, gr::block, gr::basic_block, ax25_modulator::sptr>(
        m, "ax25_modulator")
        .def(py::init(&ax25_modulator::make));
    py::class_<ax25_receiver, gr::block, gr::basic_block, ax25_receiver::sptr>(m, "ax25_receiver")
        .def(py::init(&ax25_receiver::make));
    py::class_<coherent_demodulator, gr::block, gr::basic_block, coherent_demodulator::sptr>(
        m, "coherent_demodulator")
        .def(py::init(&coherent_demodulator::make));
}
