#pragma once

#include "dsp/afsk/burst_phases.h"
#include "dsp/afsk/phase_viterbi.h"
#include "dsp/history.h"
#include "dsp/phase_filter.h"

#include <gnuradio/leolink/afsk_settings.h>

#include <deque>
#include <utility>

namespace gr::leolink::dsp {

/// The demodulator of "An All-Digital Coherent AFSK Demodulator for CubeSat Applications".
///
/// A Kalman filter on (phase, Doppler, drift) wipes the carrier off and, as the delay is
/// -phase / (2 pi carrier), steers a Farrow interpolator. Two matched filters feed a Viterbi
/// detector, and the phase of each decided symbol is the filter's innovation.
///
/// It does not acquire. Symbol 0 must have been sent at the time of sample 0, on the same clock
/// as the carrier, and the path at that time must be known.
///
/// Between bursts the filter coasts. A burst may begin in any state of the trellis, so its phase
/// shows only up to a multiple of 1 / q cycle, where the index is p / q.
class CoherentDemodulator {
public:
    /// A bit, and the filter's prediction for the start of its symbol.
    struct Decision {
        std::uint8_t bit;
        double time_s; ///< of arrival, from the first sample
        double phase_cycles;
        double doppler_hz;
        double drift_hz_per_s;
        double covariance_trace;
    };

    explicit CoherentDemodulator(const DemodulatorSettings& settings,
                                 const SymbolBursts& bursts = {});

    /// Both append to `out`.
    void push(const Sample* in, Index count, std::vector<Decision>& out);
    void finish(std::vector<Decision>& out);

    /// The phases of the bursts that have ended since the last call. Times are as in a Decision.
    std::vector<BurstRows> take_bursts() { return std::exchange(d_ended_bursts, {}); }
    /// No later burst has a phase from before this sample.
    Index first_unreported() const;

private:
    void open_burst(double first, double spacing);
    void close_burst(std::vector<Decision>& out);
    bool next_symbol(std::vector<Decision>& out);
    std::array<Sample, 2> match(double first, double spacing);
    void update(const Decision& symbol, Sample metric);
    void predict(double dt_s);
    void deliver(const PhaseViterbi::Decision& decision, std::vector<Decision>& out);

    DemodulatorSettings d_settings;
    SymbolBursts d_bursts;
    PhaseViterbi d_viterbi;
    Samples d_upper_tone; ///< conjugated; the lower tone is its conjugate
    double d_variance;    ///< of one symbol's phase, in cycles^2
    History<Sample> d_input{2};
    Samples d_wiped;

    PhaseModel d_model;
    PhaseFilter d_filter; ///< its phase counts from d_whole_cycles
    double d_whole_cycles = 0;
    double d_time_s = 0; ///< of the state
    Index d_symbol = 0;
    std::deque<Decision> d_undecided;
    std::vector<DecidedSymbol> d_burst; ///< the present one
    std::vector<BurstRows> d_ended_bursts;
};

} // namespace gr::leolink::dsp
