#pragma once

#include "dsp/sample_clock.h"
#include "dsp/tracking/carrier_meter.h"

namespace gr::leolink::dsp {

struct Observable {
    Instant time;
    double doppler_hz;
    double doppler_sigma_hz;
    double phase_cycles; ///< continuous while the carrier is, and from near zero after a loss
    double phase_sigma_cycles;
    double cn0_dbhz;
};

/// Cuts a stream into coherent intervals. Doppler is the step of the mean phase from one to the
/// next, so a slip of the phase, wherever it falls, shows in the Doppler.
class Observer {
public:
    Observer(double sample_rate, double interval_s, Instant start);

    SampleClock& clock() { return d_clock; }

    /// Appends to `out`.
    void push(const Sample* in, Index count, std::vector<Observable>& out);

private:
    void close_interval(std::vector<Observable>& out);
    bool unbroken(Index from, Index to) const;

    SampleClock d_clock;
    Index d_length;
    CarrierMeter d_meter;
    Samples d_interval;
    Index d_first = 0; ///< the interval's first sample
    std::optional<CarrierArc> d_previous;
    double d_whole_cycles = 0; ///< what the previous arc's phases leave out
};

} // namespace gr::leolink::dsp
