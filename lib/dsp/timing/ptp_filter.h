#pragma once

#include "dsp/timing/noise_learner.h"

namespace gr::leolink::dsp {

/// Counts the readings of a source that fitted a filter, and those that have missed it in a row.
struct Streak {
    double hits = 0;
    double misses = 0;

    void count(bool hit)
    {
        hits += hit;
        misses = hit ? 0 : misses + 1;
    }
};

/// The clock as PTP alone shows it. PTP is judged by its own past, so that GNSS cannot talk the
/// filter out of it.
class PtpFilter {
public:
    static constexpr double gate = 4; ///< sigmas; spikes are common, so this is tighter than GNSS's
    static constexpr double longest_run = 15; ///< misses in a row that can still be late packets

    PtpFilter(const ClockNoise& noise, NoiseLearner::Freedom freedom);

    /// Takes a reading unless it is a spike or the readings have moved as a whole.
    ClockState::Innovation take(const ClockNoise& noise, double time_s, double reading_s,
                                double rounding);
    /// Forgets all but the reading that it has just missed.
    void start_again(const ClockNoise& noise, double reading_s);
    /// Forgets the misses, as GNSS has shown that the clock did not move.
    void overrule() { d_streak.misses = 0; }

    /// The estimate at the last reading.
    const ClockState& state() const { return d_state; }
    double time_s() const { return d_time_s; }
    const SourceNoise& noise() const { return d_learner.noise(); }
    const Streak& streak() const { return d_streak; }

private:
    ClockState d_state;
    NoiseLearner d_learner;
    Streak d_streak;
    double d_time_s = 0;
    double d_shift = 0; ///< the running mean of the innovations, in sigmas
};

} // namespace gr::leolink::dsp
