#include "dsp/channel/channel.h"

namespace gr::leolink::dsp {

Channel::Channel(const ChannelSettings& settings, PathSource path)
    : d_settings(settings), d_clock(settings.sample_rate, settings.start), d_path(std::move(path)),
      d_line(settings.sample_rate),
      d_oscillator(settings.oscillator, settings.sample_rate, settings.seed),
      d_noise(settings.seed, 0),
      d_fade_floor(std::pow(10, -checked("spin_depth_db", settings.spin_depth_db, 0, 200) / 10))
{
    checked_carrier(settings.carrier_hz);
    checked("spin_period_s", settings.spin_period_s, 0, 1e6);
    set_noise_density(settings.noise_density);
}

void Channel::set_noise_density(double density)
{
    checked("noise_density", density, 0, 1e12);
    d_noise_rms = std::sqrt(density * d_settings.sample_rate / 2);
}

void Channel::push(const Sample* in, Index count, Output& out)
{
    for (Index i = 0; i < count; ++i)
        d_line.push(in[i]);
    // An output waits for the input of the same time, whose time stamp may be yet to come.
    while (d_next < d_line.size() && emit_next(out)) {
    }
    d_line.advance_to(d_next);
    d_clock.forget_before(d_next);
}

void Channel::finish(Output& out)
{
    d_line.close();
    while (d_line.size() > 0 && emit_next(out)) {
    }
}

bool Channel::emit_next(Output& out)
{
    const Instant time = d_clock.at(d_next);
    const PathPoint path = d_path.at(time);
    const double delay_s = path.group_delay_s();
    const double shift = -delay_s * d_settings.sample_rate;
    if (!d_line.holds(d_next, shift))
        return false;

    const ChannelTruth truth{
        delay_s, d_oscillator.frequency_hz() - d_settings.carrier_hz * path.phase_delay_rate(),
        d_oscillator.phase_cycles() - d_settings.carrier_hz * path.phase_delay_s()};
    const auto amplitude = static_cast<float>(path.amplitude() * spin_amplitude(time));
    Sample y = amplitude * d_line.at(d_next, shift) * phasor(truth.phase_cycles);
    if (d_noise_rms > 0)
        y += d_noise_rms * d_noise.pair();

    out.samples.push_back(y);
    out.truth.push_back(truth);
    d_oscillator.step();
    ++d_next;
    return true;
}

/// A turning dipole: the power follows cos^2 of the angle, down to a floor.
double Channel::spin_amplitude(Instant time) const
{
    if (d_settings.spin_period_s == 0)
        return 1;
    const double cosine = phasor((time - d_settings.start) / d_settings.spin_period_s).real();
    return std::sqrt(d_fade_floor + (1 - d_fade_floor) * square(cosine));
}

} // namespace gr::leolink::dsp
