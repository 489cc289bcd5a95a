#pragma once

#include "dsp/timing/clock_state.h"

namespace gr::leolink::dsp {

/// Learns the noise of one source from its innovations, which are white if the noise is right.
///
/// The white part comes from their first differences, which a step or a ramp hardly touches. The
/// wander grows while they are correlated and shrinks while they alternate.
class NoiseLearner {
public:
    enum class Freedom {
        louder,  ///< only more white noise than was given
        upwards, ///< more of either kind
        any,
    };

    /// What such a source's wander usually is, for when none is given.
    struct Guess {
        double wander_share; ///< of the white variance
        double wander_time_s;
    };

    NoiseLearner(const SourceNoise& given, Freedom freedom, const Guess& guess);

    /// `rounding` is the variance that the readings' last digit adds.
    void take(const ClockState::Innovation& innovation, bool used, double rounding);
    /// For when the first few readings contradict each other, and so give no innovations to learn
    /// from.
    void double_sigma() { d_white *= 4; }
    void adopt(const NoiseLearner& other);
    const SourceNoise& noise() const { return d_noise; }

private:
    void learn_white(const ClockState::Innovation& innovation);
    void learn_wander(double sigmas);

    SourceNoise d_given;
    Freedom d_freedom;
    SourceNoise d_noise;
    double d_white;
    double d_wander;
    double d_steady; ///< readings since the white noise last changed
    double d_count = 0;
    double d_small_share = 0;
    double d_large_share = 0; ///< of the recent differences
    double d_recent_mean = 0; ///< of the innovations, in sigmas
    ClockState::Innovation d_last{0, 1e30, 0};
};

/// The largest power of ten, up to a microsecond, of which all readings so far are multiples.
class Rounding {
public:
    void take(double reading_s);
    /// What rounding to it adds to a reading, in s^2.
    double variance() const { return d_step_s * d_step_s / 12; }

private:
    double d_step_s = 1e-6;
};

} // namespace gr::leolink::dsp
