#pragma once

#include "dsp/history.h"
#include "dsp/sample_clock.h"

namespace gr::leolink::dsp {

/// Takes a phase that is known at some times off a stream. Samples wait for the knot after them.
class Wipeoff {
public:
    struct Knot {
        Instant time;
        double phase_cycles;
        double frequency_hz;
        std::int64_t arc;
    };

    struct Output {
        Samples samples;
        std::vector<std::pair<Index, std::int64_t>> arcs; ///< the first sample of each new one
    };

    Wipeoff(double sample_rate, Instant start) : d_clock(sample_rate, start) {}

    SampleClock& clock() { return d_clock; }

    void add(const Knot& knot);
    void push(const Sample* in, Index count);

    /// Appends the samples whose phase is known, and goes on at the last frequency for as many
    /// more as it takes to leave at most `most_held`.
    void release(Index most_held, Output& out);

    Index held() const { return d_samples.end() - d_next; }

private:
    double phase_cycles(Instant time) const;

    SampleClock d_clock;
    History<Sample> d_samples;
    std::deque<Knot> d_knots; ///< from the last one before the next sample on
    std::optional<std::int64_t> d_arc;
    Index d_next = 0;
};

} // namespace gr::leolink::dsp
