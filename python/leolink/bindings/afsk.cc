#include "common.h"

#include "dsp/afsk/coherent_demodulator.h"
#include "dsp/afsk/modulator.h"
#include "dsp/downconverter.h"
#include "dsp/receiver/receiver.h"

using namespace gr::leolink;
using dsp::Sample, dsp::Samples;

namespace {

dsp::Bytes to_bytes(const py::bytes& frame)
{
    const std::string_view view = frame;
    return {view.begin(), view.end()};
}

void bind_settings(py::module& m)
{
    py::enum_<Signal>(m, "Signal")
        .value("audio", Signal::audio)
        .value("fm", Signal::fm)
        .value("fsk", Signal::fsk);
    py::class_<Modem>(m, "Modem").def(py::init<double, double, double>());
    py::class_<ModulatorSettings>(m, "ModulatorSettings")
        .def(py::init<Signal, double, Modem, double, int, double>());
    py::class_<ReceiverSettings>(m, "ReceiverSettings")
        .def(py::init<Signal, double, Modem, double, Instant, bool, bool>());
    py::class_<DemodulatorSettings>(m, "DemodulatorSettings")
        .def(py::init<double, double, double, int, int, double, double, double, double, double,
                      int>());
}

void bind_modulator(py::module& m)
{
    using dsp::Modulator;
    m.def("encode_frame", [](const py::bytes& frame, int flags_before, int flags_after) {
        return to_array(dsp::encode_frame(to_bytes(frame), flags_before, flags_after));
    });
    py::class_<Modulator>(m, "Modulator")
        .def(py::init<const ModulatorSettings&>())
        .def("key",
             [](Modulator& self, const Array<std::uint8_t>& levels) {
                 return to_array(released<Samples>(
                     [&](auto& out) { self.key(levels.data(), levels.size(), out); }));
             })
        .def("send", [](Modulator& self, const py::bytes& frame) {
            Samples out;
            self.send(to_bytes(frame), out);
            return to_array(std::move(out));
        });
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

template <class T>
std::vector<dsp::Frame> push(dsp::Receiver& self, const Array<T>& in)
{
    return released<dsp::Receiver::Output>([&](auto& out) { self.push(in.data(), in.size(), out); })
        .frames;
}

void bind_receiver(py::module& m)
{
    using dsp::Frame, dsp::Receiver;
    m.attr("CARRIER_SEARCH_HZ") = dsp::carrier_search_hz;
    m.attr("CHANNEL_HZ") = dsp::channel_hz;
    py::class_<Frame>(m, "Frame")
        .def_property_readonly("data",
                               [](const Frame& f) {
                                   return py::bytes(reinterpret_cast<const char*>(f.bytes.data()),
                                                    f.bytes.size());
                               })
        .def_readonly("offset_s", &Frame::offset_s)
        .def_readonly("duration_s", &Frame::duration_s)
        .def_readonly("ebn0_db", &Frame::ebn0_db)
        .def_readonly("baud", &Frame::baud)
        .def_readonly("mark_hz", &Frame::mark_hz)
        .def_readonly("space_hz", &Frame::space_hz)
        .def_readonly("doppler_hz", &Frame::doppler_hz)
        .def_readonly("doppler_sigma_hz", &Frame::doppler_sigma_hz)
        .def_readonly("branch", &Frame::branch)
        .def_readonly("repaired", &Frame::repaired);
    py::class_<Receiver>(m, "Receiver")
        .def(py::init<const ReceiverSettings&>())
        .def("push_audio", &push<float>)
        .def("push_iq", &push<Sample>)
        .def("finish", [](Receiver& self) {
            return released<Receiver::Output>([&](auto& out) { self.finish(out); }).frames;
        });
}

void bind_downconverter(py::module& m)
{
    using dsp::Downconverter;
    py::class_<Downconverter>(m, "Downconverter")
        .def(py::init([](double in_rate, double out_rate, double centre_hz, double pass_hz) {
            return Downconverter(in_rate, out_rate, {centre_hz, pass_hz, out_rate - pass_hz});
        }))
        .def("push", [](Downconverter& self, const Array<Sample>& in) {
            const auto out = released<dsp::History<Sample>>(
                [&](auto& history) { self.push(in.data(), in.size(), history); });
            return py::array_t<Sample>(out.end(), out.at(0));
        });
}

} // namespace

PYBIND11_MODULE(afsk, m)
{
    bind_settings(m);
    bind_modulator(m);
    bind_demodulator(m);
    bind_receiver(m);
    bind_downconverter(m);
}
