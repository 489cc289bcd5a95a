#include "common.h"

#include "dsp/downconverter.h"
#include "dsp/modes/modulator.h"
#include "dsp/receiver/framing/hdlc.h"
#include "dsp/receiver/receiver.h"

using namespace gr::leolink;
using dsp::Sample, dsp::Samples;

namespace {

dsp::Bytes to_bytes(const py::bytes& frame)
{
    const std::string_view view = frame;
    return {view.begin(), view.end()};
}

py::bytes from_bytes(const dsp::Bytes& bytes)
{
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

void bind_settings(py::module& m)
{
    py::enum_<Signal>(m, "Signal")
        .value("audio", Signal::audio)
        .value("fm", Signal::fm)
        .value("fsk", Signal::fsk)
        .value("fsk_audio", Signal::fsk_audio)
        .value("bpsk", Signal::bpsk)
        .value("bpsk_audio", Signal::bpsk_audio);
    py::enum_<dsp::Haste>(m, "Haste")
        .value("none", dsp::Haste::none)
        .value("some", dsp::Haste::some)
        .value("most", dsp::Haste::most);
    py::class_<Modem>(m, "Modem")
        .def(py::init<double, double, double, double, bool, bool>(), "baud"_a, "mark_hz"_a,
             "space_hz"_a, "deviation_hz"_a, "differential"_a, "manchester"_a);
    py::class_<Framing>(m, "Framing")
        .def(py::init<std::string, std::map<std::string, std::string>>());
    m.def("described_framings", dsp::described_framings);
    py::class_<dsp::Description>(m, "Description")
        .def(py::init(&dsp::describe))
        .def("largest_frame", &dsp::largest_frame)
        .def("as_carried", [](const dsp::Description& it, const py::bytes& frame) {
            return from_bytes(dsp::as_carried(it, to_bytes(frame)));
        });
    m.def("reach_hz",
          [](Signal signal, const Modem& modem) { return dsp::scheme_of(signal).reach_hz(modem); });

    const ModulatorSettings sending;
    py::class_<ModulatorSettings>(m, "ModulatorSettings")
        .def(py::init<Signal, double, Modem, double, int, double, double, bool, Framing>(),
             "signal"_a, "sample_rate"_a, "modem"_a, py::kw_only(),
             "deviation_hz"_a = sending.deviation_hz, "preamble_flags"_a = sending.preamble_flags,
             "gap_s"_a = sending.gap_s, "bt"_a = sending.bt, "scrambled"_a = sending.scrambled,
             "framing"_a = sending.framing);

    const ReceiverSettings usual;
    py::class_<ReceiverSettings>(m, "ReceiverSettings")
        .def(py::init<Signal, double, Modem, double, Instant, bool, bool, double, bool, double,
                      std::vector<Framing>>(),
             "signal"_a, "sample_rate"_a, "modem"_a, py::kw_only(), "offset_hz"_a = usual.offset_hz,
             "start"_a = usual.start, "repair"_a = usual.repair, "coherent"_a = usual.coherent,
             "search_hz"_a = usual.search_hz, "ax25"_a = usual.ax25,
             "soft_gain"_a = usual.soft_gain, "framings"_a = usual.framings);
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

using Output = dsp::Receiver::Output;

template <class T>
Output push(dsp::Receiver& self, const Array<T>& in)
{
    return released<Output>([&](auto& out) { self.push(in.data(), in.size(), out); });
}

void bind_receiver(py::module& m)
{
    using dsp::Frame, dsp::Measured, dsp::Miss, dsp::Receiver, dsp::SoftRun;
    m.attr("CARRIER_SEARCH_HZ") = dsp::carrier_search_hz;
    m.attr("SOFT_DELAY_SYMBOLS") = dsp::SoftSymbols::delay;
    py::class_<Measured>(m, "Measured")
        .def_readonly("offset_s", &Measured::offset_s)
        .def_readonly("duration_s", &Measured::duration_s)
        .def_readonly("ebn0_db", &Measured::ebn0_db)
        .def_readonly("baud", &Measured::baud)
        .def_readonly("mark_hz", &Measured::mark_hz)
        .def_readonly("space_hz", &Measured::space_hz)
        .def_readonly("doppler_hz", &Measured::doppler_hz)
        .def_readonly("doppler_sigma_hz", &Measured::doppler_sigma_hz)
        .def_readonly("branch", &Measured::branch);
    py::class_<Frame, Measured>(m, "Frame")
        .def_property_readonly("data", [](const Frame& f) { return from_bytes(f.bytes); })
        .def_property_readonly("framing", [](const Frame& f) { return f.framing.name; })
        .def_property_readonly("_options", [](const Frame& f) { return f.framing.options; })
        .def_readonly("repaired", &Frame::repaired);
    py::class_<SoftRun, Measured>(m, "SoftRun")
        .def_property_readonly("llrs",
                               [](const SoftRun& run) { return to_array(std::vector(run.llrs)); })
        .def_readonly("lane", &SoftRun::lane)
        .def_readonly("rank", &SoftRun::rank);
    py::class_<Miss, Measured>(m, "Miss").def_readonly("framed", &Miss::framed);
    py::class_<Output>(m, "Output")
        .def_readonly("frames", &Output::frames)
        .def_readonly("soft", &Output::soft)
        .def_readonly("misses", &Output::misses)
        .def_readonly("crowded", &Output::crowded);
    py::class_<Receiver>(m, "Receiver")
        .def(py::init<const ReceiverSettings&>())
        .def("enable_soft_symbols",
             [](Receiver& self) { self.enable_soft_symbols(dsp::SoftSymbols::Merge::by_branch); })
        .def("set_haste", &Receiver::set_haste)
        .def("push_audio", &push<float>)
        .def("push_iq", &push<Sample>)
        .def("finish",
             [](Receiver& self) { return released<Output>([&](auto& out) { self.finish(out); }); });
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

PYBIND11_MODULE(modem, m)
{
    bind_settings(m);
    bind_modulator(m);
    bind_receiver(m);
    bind_downconverter(m);
}
