#pragma once

#include "dsp/gaussian.h"

#include <gnuradio/leolink/channel_settings.h>

namespace gr::leolink::dsp {

/// The phase error of an oscillator, sample by sample: an offset, a random walk in phase and a
/// random walk in frequency.
class Oscillator {
public:
    Oscillator(const OscillatorSettings& settings, double sample_rate, std::uint64_t seed)
        : d_step_s(1 / checked_sample_rate(sample_rate)), d_noise(seed, 1)
    {
        set(settings);
    }

    /// The phase, and how far the frequency has wandered, stay as they are.
    void set(const OscillatorSettings& settings)
    {
        checked("phase_diffusion", settings.phase_diffusion, 0, 1e12);
        checked("frequency_diffusion", settings.frequency_diffusion, 0, 1e12);
        d_offset_hz = checked("offset_hz", settings.offset_hz, -0.5 / d_step_s, 0.5 / d_step_s);
        d_phase_step = std::sqrt(settings.phase_diffusion * d_step_s);
        d_frequency_step = std::sqrt(settings.frequency_diffusion * d_step_s);
    }

    double phase_cycles() const { return d_whole_cycles + d_fraction; }
    double frequency_hz() const { return d_offset_hz + d_wander_hz; }
    Sample rotation() const { return phasor(d_fraction); }

    void step()
    {
        d_fraction += frequency_hz() * d_step_s;
        if (d_phase_step > 0 || d_frequency_step > 0) {
            const Sample kicks = d_noise.pair();
            d_fraction += d_phase_step * kicks.real();
            d_wander_hz += d_frequency_step * kicks.imag();
        }
        const double whole = std::rint(d_fraction);
        d_whole_cycles += whole;
        d_fraction -= whole;
    }

private:
    double d_step_s;
    double d_phase_step;     ///< cycles rms
    double d_frequency_step; ///< Hz rms
    double d_offset_hz;
    double d_wander_hz = 0;
    double d_whole_cycles = 0;
    double d_fraction = 0;
    Gaussian d_noise;
};

} // namespace gr::leolink::dsp
