#include "dsp/channel/corrector.h"

namespace gr::leolink::dsp {

namespace {
constexpr std::size_t most_steering_kept = 1 << 16;
}

Corrector::Corrector(const CorrectorSettings& settings, PathSource path)
    : d_settings(settings), d_clock(settings.sample_rate, settings.start), d_carrier_path(path),
      d_delay_path(std::move(path)), d_line(settings.sample_rate)
{
    checked_carrier(settings.carrier_hz);
    set_offset_hz(settings.offset_hz);
}

void Corrector::set_offset_hz(double offset_hz)
{
    const double nyquist_hz = d_settings.sample_rate / 2;
    d_settings.offset_hz = checked("offset_hz", offset_hz, -nyquist_hz, nyquist_hz);
}

void Corrector::steer(double residual_hz, double time_s)
{
    const double nyquist_hz = d_settings.sample_rate / 2;
    checked("residual_doppler_hz", residual_hz, -nyquist_hz, nyquist_hz);
    d_steering[checked("time_s", time_s, 0, 1e11)] = residual_hz;
    if (d_steering.size() > most_steering_kept)
        d_steering.erase(std::prev(d_steering.end()));
}

void Corrector::push(const Sample* in, Index count, Samples& out)
{
    if (d_settings.correct_delay) {
        for (Index i = 0; i < count; ++i)
            d_line.push(wipe_off(in[i]));
        emit(out);
    } else {
        for (Index i = 0; i < count; ++i)
            out.push_back(wipe_off(in[i]));
        d_next = d_taken;
    }
    d_clock.forget_before(d_next);
}

void Corrector::finish(Samples& out)
{
    d_line.close();
    emit(out);
}

Sample Corrector::wipe_off(Sample x)
{
    const Instant time = d_clock.at(d_taken++);
    while (!d_steering.empty() && d_steering.begin()->first <= time.unix_s())
        d_residual_hz = d_steering.extract(d_steering.begin()).mapped();
    const double cycles =
        d_settings.carrier_hz * d_carrier_path.at(time).phase_delay_s() - d_residual_cycles;
    const double extra_hz = d_residual_hz + d_settings.offset_hz;
    d_residual_cycles = wrap_cycles(d_residual_cycles + extra_hz / d_settings.sample_rate);
    return usable(x) * phasor(cycles);
}

void Corrector::emit(Samples& out)
{
    for (; d_next < d_line.size(); ++d_next) {
        // What is sent at t arrives at t + tau(t + tau). Each round gains a factor v / c.
        const Instant sent = d_clock.at(d_next);
        double delay_s = 0;
        for (int round = 0; round < 2; ++round)
            delay_s = d_delay_path.at(sent + delay_s).group_delay_s();
        const double shift = delay_s * d_settings.sample_rate;
        if (!d_line.holds(d_next, shift))
            break;
        out.push_back(d_line.at(d_next, shift));
    }
    d_line.advance_to(d_next);
}

} // namespace gr::leolink::dsp
