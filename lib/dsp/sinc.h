#pragma once

#include "dsp/basics.h"

namespace gr::leolink::dsp {

/// A low-pass filter that can be read between samples: a Kaiser-windowed sinc, tabulated at
/// many fractional delays.
class SincFilter {
public:
    /// Passes up to `pass` and stops from `stop`, both in cycles a sample, by `stop_db`.
    SincFilter(double pass, double stop, double stop_db);

    /// The filter reads the samples from x[1 - reach()] to x[reach()].
    int reach() const { return d_reach; }

    /// The filtered signal at each of `count` positions, in samples after x[0].
    void at(const Sample* x, const double* positions, Index count, Sample* out) const;

    Sample at(const Sample* x, double position) const
    {
        Sample value;
        at(x, &position, 1, &value);
        return value;
    }

private:
    int d_reach;
    int d_phases;
    bool d_blends;
    std::vector<float> d_taps; ///< a row for each phase; each tap twice, for I and Q
};

} // namespace gr::leolink::dsp
