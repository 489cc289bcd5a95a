#include "block_class.h"
#include "path_rows.h"

#include "dsp/channel/channel.h"
#include "dsp/channel/corrector.h"

#include <gnuradio/leolink/oscillator.h>
#include <gnuradio/leolink/pass_channel.h>
#include <gnuradio/leolink/pass_corrector.h>

using namespace gr::leolink;

namespace {

py::tuple to_arrays(dsp::Channel::Output out)
{
    return py::make_tuple(to_array(std::move(out.samples)), to_array(std::move(out.truth)));
}

void bind_settings(py::module& m)
{
    py::class_<OscillatorSettings>(m, "OscillatorSettings")
        .def(py::init<double, double, double>(), "offset_hz"_a, "phase_diffusion"_a,
             "frequency_diffusion"_a);
    py::class_<ChannelSettings>(m, "ChannelSettings")
        .def(py::init<double, double, Instant, double, OscillatorSettings, double, double,
                      std::uint64_t>(),
             "sample_rate"_a, "carrier_hz"_a, "start"_a, "noise_density"_a, "oscillator"_a,
             "spin_period_s"_a, "spin_depth_db"_a, "seed"_a);
    py::class_<CorrectorSettings>(m, "CorrectorSettings")
        .def(py::init<double, double, Instant, bool>(), "sample_rate"_a, "carrier_hz"_a, "start"_a,
             "correct_delay"_a);
}

void bind_kernels(py::module& m)
{
    using dsp::Channel, dsp::ChannelTruth, dsp::Corrector, dsp::Sample, dsp::Samples;
    PYBIND11_NUMPY_DTYPE(ChannelTruth, delay_s, doppler_hz, phase_cycles);

    py::class_<Channel>(m, "Channel")
        .def(py::init([](const ChannelSettings& settings, PathRows path) {
            return Channel(settings, to_path(std::move(path)));
        }))
        .def("push",
             [](Channel& self, const Array<Sample>& in) {
                 return to_arrays(released<Channel::Output>(
                     [&](auto& out) { self.push(in.data(), in.size(), out); }));
             })
        .def("finish", [](Channel& self) {
            return to_arrays(released<Channel::Output>([&](auto& out) { self.finish(out); }));
        });

    py::class_<Corrector>(m, "Corrector")
        .def(py::init([](const CorrectorSettings& settings, PathRows path) {
            return Corrector(settings, to_path(std::move(path)));
        }))
        .def("steer", &Corrector::steer, "residual_hz"_a, "time_s"_a = 0.0)
        .def("push",
             [](Corrector& self, const Array<Sample>& in) {
                 return to_array(
                     released<Samples>([&](auto& out) { self.push(in.data(), in.size(), out); }));
             })
        .def("finish", [](Corrector& self) {
            return to_array(released<Samples>([&](auto& out) { self.finish(out); }));
        });
}

void bind_blocks(py::module& m)
{
    block_class<pass_channel>(m, "pass_channel")
        .def(py::init([](const ChannelSettings& settings, PathRows path) {
            return pass_channel::make(settings, to_path(std::move(path)));
        }))
        .def("_set_noise_density", &pass_channel::set_noise_density, Unlocked())
        .def("_set_oscillator", &pass_channel::set_oscillator, Unlocked());
    block_class<pass_corrector>(m, "pass_corrector")
        .def(py::init([](const CorrectorSettings& settings, PathRows path) {
            return pass_corrector::make(settings, to_path(std::move(path)));
        }))
        .def("set_offset_hz", &pass_corrector::set_offset_hz, "offset_hz"_a, Unlocked());
    block_class<oscillator, gr::sync_block>(m, "oscillator")
        .def(py::init(&oscillator::make))
        .def("_set_oscillator", &oscillator::set_oscillator, Unlocked());
}

} // namespace

PYBIND11_MODULE(channel, m)
{
    py::module::import("gnuradio.gr");
    bind_settings(m);
    bind_kernels(m);
    bind_blocks(m);
}
