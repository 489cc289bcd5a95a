// The TASD paper's four filters as printed: its Algorithm 1, with or without gate and Huber weight.
#pragma once

#include "normal.h"
#include "records.h"

namespace gr::leolink::dsp::tracking {

/// Takes the previous phase as known to its own variance, and never revises it.
class PrintedFilter {
public:
    /// The gate and Huber's threshold are in sigmas of the paper's (27).
    PrintedFilter(const Levels& levels, double gate, double huber, double range_m, double rate_mps);

    Solution step(double dt_s, const Reading& reading, const Prediction& prediction);

private:
    void predict(double dt_s);
    void update(const Vector<5>& row, double innovation, double variance);

    Levels d_levels;
    double d_gate, d_huber;
    Normal<5> d_state;
};

} // namespace gr::leolink::dsp::tracking
