// Apart from the kernels in modem.cc, so that decoding a file need not load GNU Radio.
#include "block_class.h"

#include <gnuradio/leolink/ax25_modulator.h>
#include <gnuradio/leolink/ax25_receiver.h>
#include <gnuradio/leolink/sample_batcher.h>

using namespace gr::leolink;

PYBIND11_MODULE(modem_blocks, m)
{
    py::module::import("gnuradio.gr");
    block_class<ax25_modulator, gr::sync_block>(m, "ax25_modulator")
        .def(py::init(&ax25_modulator::make))
        .def("set_deviation_hz", &ax25_modulator::set_deviation_hz, "deviation_hz"_a, Unlocked())
        .def("set_preamble_flags", &ax25_modulator::set_preamble_flags, "preamble_flags"_a,
             Unlocked())
        .def("set_gap_s", &ax25_modulator::set_gap_s, "gap_s"_a, Unlocked());
    block_class<ax25_receiver>(m, "ax25_receiver")
        .def(py::init(&ax25_receiver::make))
        .def("set_offset_hz", &ax25_receiver::set_offset_hz, "offset_hz"_a, Unlocked())
        .def("set_repair", &ax25_receiver::set_repair, "repair"_a, Unlocked());
    block_class<sample_batcher>(m, "sample_batcher").def(py::init(&sample_batcher::make));
}
