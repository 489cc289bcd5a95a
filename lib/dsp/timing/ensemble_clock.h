#pragma once

#include <array>
#include <cstdint>

namespace gr::leolink::dsp {

/// What a time scale knows of one of its clocks, and how it learns that.
struct EnsembleClock {
    static constexpr int trial = 10; ///< intervals for which a new clock is only watched

    /// 1 / scale^2 of a prediction over `dt_s`: white frequency noise, and the drift's error.
    double precision(double dt_s) const { return span_s / (diffusion * dt_s * (span_s + dt_s)); }

    /// Learns from a prediction. `pull_s` is its error as the estimator weighed it, `sigmas` the
    /// same in scales, and `evidence` its squared scale as a multiple of the present one.
    void learn(double dt_s, double pull_s, double sigmas, double evidence);

    /// Takes the drift and scale of a clock on trial from the intervals so far, robustly.
    void watch(double dt_s, double error_s);

    double seen_s = 0;      ///< the time of the last reading
    double offset_s = 0;    ///< from the time scale, then
    double drift = 0;       ///< against the time scale
    double diffusion = 0;   ///< the squared scale of a prediction's error, per second
    double span_s = 0;      ///< over which the drift has been averaged
    double trend = 0;       ///< the running mean of its errors, in scales
    std::int64_t age = -1;  ///< intervals since the trial began; -1 before the first reading
    std::int64_t epoch = 0; ///< of the last reading
    int strikes = 0;        ///< anomalies in a row
    std::array<double, trial> rates{}; ///< of the trial's intervals
};

} // namespace gr::leolink::dsp
