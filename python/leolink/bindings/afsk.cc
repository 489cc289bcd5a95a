#include "common.h"

#include "dsp/afsk/coherent_demodulator.h"

using namespace gr::leolink;
using dsp::Sample;

namespace {

void bind_settings(py::module& m)
{
    py::class_<DemodulatorSettings>(m, "DemodulatorSettings")
        .def(py::init<double, double, double, int, int, double, double, double, double, double,
                      int>());
}

void bind_demodulator(py::module& m)
{
    using dsp::CoherentDemodulator;
    using Decision = CoherentDemodulator::Decision;
    using Decisions = std::vector<Decision>;
    PYBIND11_NUMPY_DTYPE(Decision, bit, time_s, phase_cycles, doppler_hz, drift_hz_per_s,
                         covariance_trace);
    py::class_<CoherentDemodulator>(m, "CoherentDemodulator")
        .def(py::init<const DemodulatorSettings&>())
        .def("push",
             [](CoherentDemodulator& self, const Array<Sample>& in) {
                 return to_array(
                     released<Decisions>([&](auto& out) { self.push(in.data(), in.size(), out); }));
             })
        .def("finish", [](CoherentDemodulator& self) {
            return to_array(released<Decisions>([&](auto& out) { self.finish(out); }));
        });
}

} // namespace

PYBIND11_MODULE(afsk, m)
{
    bind_settings(m);
    bind_demodulator(m);
}
