#pragma once

#include <gnuradio/leolink/instant.h>

namespace gr::leolink {

/// The form of the samples.
enum class Signal {
    audio,     ///< real: the tones themselves, as an FM receiver gives them
    fm,        ///< complex: a carrier that the tones modulate in frequency
    fsk,       ///< complex: a carrier keyed directly, by half the tones' spacing either way
    fsk_audio, ///< real: the two levels that an FM receiver makes of such a carrier
};

constexpr bool is_real(Signal signal)
{
    return signal == Signal::audio || signal == Signal::fsk_audio;
}
constexpr bool is_direct(Signal signal)
{
    return signal == Signal::fsk || signal == Signal::fsk_audio;
}

/// Bell 202 unless changed. Direct FSK is sent with the tones' spacing, and received with any.
struct Modem {
    double baud = 1200;
    double mark_hz = 1200;
    double space_hz = 2200;
};

struct ModulatorSettings {
    Signal signal = Signal::audio;
    double sample_rate = 0;
    Modem modem;
    double deviation_hz = 3000; ///< peak, for FM
    int preamble_flags = 24;
    double gap_s = 0.1;     ///< silence after each burst
    double bt = 0;          ///< of a Gaussian filter on direct FSK; 0 is none
    bool scrambled = false; ///< by G3RUH's scrambler
};

struct ReceiverSettings {
    Signal signal = Signal::audio;
    double sample_rate = 0;
    Modem modem;
    double offset_hz = 0;      ///< where in the band to look for the carrier
    Instant start;             ///< time of the first sample, unless an rx_time tag says otherwise
    bool repair = true;        ///< lets the FCS choose among the likeliest paths
    bool coherent = true;      ///< false leaves only the noncoherent branch
    double search_hz = 12'000; ///< either side of offset_hz
    bool ax25 = true;          ///< false leaves only the soft symbols

    /// Without `ax25`, the block gives each symbol's log-likelihood ratio times this.
    double soft_gain = 1;
};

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
