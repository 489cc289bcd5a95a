// The Kalman filter of a clock that GNSS and PTP read.
#pragma once

#include "dsp/kalman.h"

namespace gr::leolink::dsp {

/// The errors of a source of time, as variances in s^2: white noise, and an error that wanders
/// (a first-order Gauss-Markov process).
struct SourceNoise {
    double white = 0;
    double wander = 0;
    double wander_time_s = 1;
};

struct ClockNoise {
    double bias_diffusion = 0;  ///< s^2/s: white frequency noise
    double drift_diffusion = 0; ///< 1/s: random-walk frequency noise
    SourceNoise gnss, ptp;
    double slow = 0; ///< the variance of each of GNSS's errors of minutes, hours and days
};

/// The bias in s and the drift in s/s, then the errors of the sources in s.
struct ClockState : KalmanState<7> {
    enum Element { bias, drift, gnss_wander, gnss_minutes, gnss_hours, ptp_wander, offset };

    /// What a reading measures. `offset` is how far PTP reads above GNSS, if that is being learnt.
    static inline const Vector gnss_row = (Vector() << 1, 0, 1, 1, 1, 0, 0).finished();
    static inline const Vector ptp_row = (Vector() << 1, 0, 0, 0, 0, 1, 1).finished();

    static constexpr double largest_bias_s = 1e6; ///< a reading beyond this is no measurement
    static constexpr double largest_drift = 1e-4; ///< any crystal is within 100 ppm
    /// Receivers without a solution write next to nothing.
    static constexpr double largest_placeholder_s = 1e-9;
    // With the wander, these make flicker noise: about the same variance on every scale of time.
    static constexpr double minutes_s = 300;
    static constexpr double hours_s = 10'000;
    static constexpr double days_s = 300'000; ///< beyond a filter's memory, so it has no state

    /// How the state moves over a span of time.
    struct Step {
        Step(const ClockNoise& noise, double span_s);
        double dt_s;
        Vector kept;   ///< the diagonal of the transition
        Vector added;  ///< the diagonal of the process noise
        double shared; ///< its term between bias and drift
    };

    struct Innovation {
        double error_s;
        double predicted; ///< the variance of the prediction
        double noise;     ///< that of the reading

        double variance() const { return predicted + noise; }
        double sigmas() const;
        /// The log density, which is flat beyond `gate` sigmas: any outlier is as likely.
        double log_likelihood(double gate) const;
    };

    /// What is known before the first reading.
    explicit ClockState(const ClockNoise& noise);

    void advance(const Step& step);
    Innovation innovation(const Vector& row, double reading_s, double noise) const;
    void take(const Vector& row, const Innovation& seen) { update(row, seen.error_s, seen.noise); }
    /// Allows that an element may have moved by about this much.
    void loosen(Element element, double by) { covariance(element, element) += by * by; }
};

} // namespace gr::leolink::dsp
