#pragma once

#include "dsp/afsk/phase_viterbi.h"
#include "dsp/history.h"
#include "dsp/phase_filter.h"

#include <gnuradio/leolink/afsk_settings.h>

#include <deque>

namespace gr::leolink::dsp {

/// The demodulator of "An All-Digital Coherent AFSK Demodulator for CubeSat Applications".
///
/// A Kalman filter on (phase, Doppler, drift) wipes the carrier off and, as the delay is
/// -phase / (2 pi carrier), steers a Farrow interpolator. Two matched filters feed a Viterbi
/// detector, and the phase of each decided symbol is the filter's innovation.
///
/// It does not acquire. Symbol 0 must have been sent at the time of sample 0, on the same clock
/// as the carrier, and the path at that time must be known.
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

    explicit CoherentDemodulator(const DemodulatorSettings& settings);

    /// Both append to `out`.
    void push(const Sample* in, Index count, std::vector<Decision>& out);
    void finish(std::vector<Decision>& out);

private:
    bool next_symbol(std::vector<Decision>& out);
    std::array<Sample, 2> match(double first, double spacing);
    void update(Sample metric);
    void predict(double dt_s);
    void deliver(std::uint8_t bit, std::vector<Decision>& out);

    DemodulatorSettings d_settings;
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
};

} // namespace gr::leolink::dsp
