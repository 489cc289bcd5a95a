// The TASD paper's four filters as printed: its Algorithm 1, with or without gate and Huber weight.
#pragma once

#include "dsp/kalman.h"
#include "records.h"

namespace gr::leolink::dsp::tracking {

/// Takes the previous phase as known to its own variance, and never revises it.
class PrintedFilter {
public:
    /// The gate and Huber's threshold are in sigmas of the paper's (27).
    PrintedFilter(const Levels& levels, double gate, double huber, double range_m, double rate_mps);

    Solution step(double dt_s, const Reading& reading, const Prediction& prediction);

private:
    using State = KalmanState<5>;

    void predict(double dt_s);

    Levels d_levels;
    double d_gate, d_huber;
    State d_state;
};

} // namespace gr::leolink::dsp::tracking
