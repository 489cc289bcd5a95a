#pragma once

#include <gnuradio/leolink/instant.h>

#include <complex>
#include <optional>
#include <vector>

namespace gr::leolink {

/// How a carrier's phase wanders, and what is known of it before the first burst.
struct PhaseModel {
    int ambiguity = 1;              ///< M: each burst is shifted by a multiple of 1/M cycle
    double phase_diffusion = 0;     ///< cycles^2 / s
    double frequency_diffusion = 0; ///< Hz^2 / s
    double rate_diffusion = 0;      ///< (Hz/s)^2 / s
    double frequency_hz = 0;
    double frequency_sigma_hz = 100;
    double rate_sigma_hz_per_s = 0; ///< with no rate diffusion either, there is no rate state
    double jitter_cycles = 0;       ///< white noise in the phases that their sigmas leave out
};

/// The levels of a PhaseModel that the stitcher fits to the bursts.
struct FittedLevels {
    bool phase_diffusion = false;
    bool frequency_diffusion = false;
    bool rate_diffusion = false;
    bool rate_sigma = false;
    bool jitter = false;
};

struct StitcherSettings {
    PhaseModel model;
    int delay = 64;         ///< bursts that come in before one goes out
    double step_s = 0;      ///< of the estimates between bursts; 0 for none
    double arc_risk = 0.05; ///< an arc ends before its chance of holding a slip passes this
    FittedLevels fit = {};
    double carrier_hz = 0; ///< only to report fitted levels as h0 and h-2
};

/// What a burst holds: one of some known waveforms, or PSK, or else a bare carrier.
struct BurstFormat {
    double sample_rate = 0;
    double burst_s = 0; ///< not used with patterns, which have their own length
    int points = 1;     ///< phases taken from each burst
    int psk_order = 1;
    double symbol_rate = 0;
    std::vector<std::vector<std::complex<float>>> patterns; ///< at the sample rate, of one length
};

struct ExtractorSettings {
    BurstFormat format;
    double carrier_hz = 0;
    double offset_hz = 0; ///< taken off before measuring, along with the path if there is one
};

/// When the bursts of a stream come.
struct BurstSchedule {
    Instant start;       ///< time of the first sample, unless an rx_time tag says otherwise
    double period_s = 0; ///< 0 if the bursts are marked instead
    /// From the first sample to a burst, or with a path to when one is sent. Sought if absent.
    std::optional<double> first_s;
    /// Above 0, the carrier is sought this far from the offset and then followed. It needs a
    /// period.
    double search_hz = 0;
};

/// The bursts of a transmitter that keeps its symbol clock and its carrier running between them.
/// The first begins with symbol 0.
struct SymbolBursts {
    int burst_symbols = 0; ///< 0 for a transmitter that never pauses
    int period_symbols = 0;
    double phase_diffusion = 0; ///< of the oscillators, as in PhaseModel
    double frequency_diffusion = 0;
};

} // namespace gr::leolink
