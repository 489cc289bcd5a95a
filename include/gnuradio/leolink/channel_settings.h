#pragma once

#include <gnuradio/leolink/instant.h>

#include <cstdint>

namespace gr::leolink {

/// An oscillator's error, at the carrier frequency.
struct OscillatorSettings {
    double offset_hz = 0;
    double phase_diffusion = 0;     ///< cycles^2 / s, from white frequency noise
    double frequency_diffusion = 0; ///< Hz^2 / s, from random-walk frequency noise
};

struct ChannelSettings {
    double sample_rate = 0;
    double carrier_hz = 0;
    Instant start;            ///< time of the first sample, unless an rx_time tag says otherwise
    double noise_density = 0; ///< N0, per Hz, in the units of the input's power
    OscillatorSettings oscillator;
    double spin_period_s = 0; ///< one turn has two fades; 0 for no spin
    double spin_depth_db = 0;
    std::uint64_t seed = 0;
};

struct CorrectorSettings {
    double sample_rate = 0;
    double carrier_hz = 0;
    Instant start;
    bool correct_delay = true; ///< false takes off the carrier's phase only
    double offset_hz = 0;      ///< a tuning error, to be taken off too
};

} // namespace gr::leolink
