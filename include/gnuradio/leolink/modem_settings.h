#pragma once

#include <gnuradio/leolink/instant.h>

#include <map>
#include <string>
#include <vector>

namespace gr::leolink {

enum class Modulation {
    afsk, ///< audio tones, sent on FM or SSB
    fsk,  ///< a carrier keyed directly in frequency
    bpsk, ///< a carrier keyed by half a cycle of phase
};

enum class Form {
    audio, ///< real samples, from a radio's demodulator
    iq,    ///< complex samples
};

/// A modulation in one form.
enum class Signal {
    audio,      ///< real: the tones themselves, as an FM receiver gives them
    fm,         ///< complex: a carrier that the tones modulate in frequency
    fsk,        ///< complex: a carrier keyed directly, by half the tones' spacing either way
    fsk_audio,  ///< real: the two levels that an FM receiver makes of such a carrier
    bpsk,       ///< complex
    bpsk_audio, ///< real: the same through an SSB receiver
};

struct Mode {
    Modulation modulation;
    Form form;
};

constexpr Mode mode_of(Signal signal)
{
    constexpr Mode modes[]{{Modulation::afsk, Form::audio}, {Modulation::afsk, Form::iq},
                           {Modulation::fsk, Form::iq},     {Modulation::fsk, Form::audio},
                           {Modulation::bpsk, Form::iq},    {Modulation::bpsk, Form::audio}};
    return modes[static_cast<int>(signal)];
}

constexpr bool is_real(Signal signal) { return mode_of(signal).form == Form::audio; }

/// Bell 202 unless changed. Direct FSK is sent with the tones' spacing, and received with any.
struct Modem {
    double baud = 1200;
    double mark_hz = 1200;
    double space_hz = 2200;

    /// The carrier's peak deviation, where it is wider than a receiver would look by itself.
    double deviation_hz = 0;

    bool differential = false; ///< BPSK sends a 0 as a change of phase, and a 1 as none
    bool manchester = false;   ///< BPSK reverses its phase in the middle of each symbol
};

/// A framing other than AX.25, with its name and options as in the SatYAML files of gr-satellites.
struct Framing {
    std::string name;
    std::map<std::string, std::string> options = {};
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
    Framing framing = {};   ///< AX.25 if it has no name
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
    bool ax25 = true;          ///< false leaves only `framings` and the soft symbols

    /// With no framing at all, the block gives each symbol's log-likelihood ratio times this.
    double soft_gain = 1;

    std::vector<Framing> framings = {}; ///< that are received too
};

} // namespace gr::leolink
