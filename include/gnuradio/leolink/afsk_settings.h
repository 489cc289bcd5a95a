// The settings of the paper's demodulator. Those of the modulator and the receiver come with them.
#pragma once

#include <gnuradio/leolink/modem_settings.h>

namespace gr::leolink {

constexpr bool is_direct(Signal signal) { return mode_of(signal).modulation == Modulation::fsk; }

/// The defaults are those of "An All-Digital Coherent AFSK Demodulator for CubeSat Applications".
struct DemodulatorSettings {
    double sample_rate = 480e3;
    double carrier_hz = 149e6;
    double baud = 1200;
    int h_numerator = 5;
    int h_denominator = 6;
    double ebn0_db = 8; ///< sets the measurement noise
    double delay_s = 0; ///< at the first sample, and so are the next two
    double doppler_hz = 0;
    double drift_hz_per_s = 0;
    double drift_noise = 0.01; ///< the drift's random walk, in (Hz/s)^2 each second
    int decision_delay = 25;   ///< symbols
};

} // namespace gr::leolink
