#pragma once

#include "dsp/timing/clock_state.h"

#include <vector>

namespace gr::leolink::dsp {

/// What a filter would know now, had it stopped listening at earlier times.
///
/// While its readings are sound, the filter is the better estimate of the same state, so it differs
/// from a holdover with the covariance P_holdover - P_filter (solution separation). A larger
/// difference is a change that began after that copy was made.
class Holdovers {
public:
    struct Departure {
        double sigmas = 0; ///< the most, over bias, drift and all holdovers
        double age_s = 0;  ///< of the holdover that shows it
    };

    void advance(const ClockNoise& noise, double time_s);
    /// Keeps a copy. Copy k is renewed every 2^(k+1) turns, so the ages spread in their logarithm.
    void keep(const ClockState& state);
    void clear() { *this = {}; }
    void shift(double bias_s);

    /// Passes over holdovers whose bias has gained more than `most_variance`.
    Departure departure(const ClockState& state, double most_variance) const;
    /// The youngest that is older than `age_s`, or else the oldest, or else nothing.
    const ClockState* from_before(double age_s) const;

private:
    struct Copy {
        ClockState state;
        double made_s;
    };

    std::vector<Copy> d_copies;
    double d_time_s = 0;
    unsigned d_turn = 0;
};

} // namespace gr::leolink::dsp
