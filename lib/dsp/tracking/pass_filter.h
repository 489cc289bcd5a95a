// A ground pass, followed both with its prediction and without.
//
// A good prediction sharpens the track, and a wrong one drags it off. So one filter never sees
// the prediction, and the other is heard only while it has lately made the better forecasts.
#pragma once

#include "opening.h"

#include <deque>

namespace gr::leolink::dsp::tracking {

class PassFilter {
public:
    PassFilter(const Levels& levels, int lag, bool predicted);

    /// `misfit` says that the prediction is known to be of some other orbit.
    std::vector<Solution> step(double dt_s, const Reading& reading, const Prediction& prediction,
                               bool misfit);
    std::vector<Solution> release();
    void change_orbit(double lead_sigma_s);
    long long left_out() const;

private:
    struct Held {
        double forecast_error_mps;
        bool ranged;
    };

    bool aided_leads() const;
    std::vector<Solution> chosen(const std::vector<Solution>& free, std::vector<Solution> aided);

    Opening d_free;
    std::optional<Opening> d_aided;
    double d_advantage = 0; ///< the aided filter's log likelihood ratio, of late
    std::deque<Held> d_held;
};

} // namespace gr::leolink::dsp::tracking
