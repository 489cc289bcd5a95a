// Fitting the stitcher's noise levels to the bursts.
//
// The trellis sums over the integers, so it gives the likelihood of a model without knowing them.
// That is what is maximised: a fit to the likeliest integers would take every slip for quiet.
#pragma once

#include "dsp/tdma/trellis.h"

#include <deque>

namespace gr::leolink::dsp {

/// Keeps the latest bursts, and fits a model to them: at first, as they grow in number, and
/// whenever they stop fitting it.
class ModelFitter {
public:
    /// A misfit is acted on `patience` bursts after it shows, when more is known of it.
    ModelFitter(FittedLevels fitted, int patience);

    bool enabled() const;

    /// False while the clocks' noise has yet to be fitted for the first time.
    bool ready() const { return d_ready; }

    /// Takes a burst as it came, and the stage that the present model made of it.
    void add(const BurstRows& burst, const Stage& stage);

    /// The model to go on with, if a fit is due. `at_end` does not wait for more bursts.
    std::optional<PhaseModel> refit(const PhaseModel& model, bool at_end);

private:
    struct Kept {
        BurstRows burst;
        double frequency_hz; ///< as it was believed before the burst; NaN for the first
    };

    FittedLevels d_levels;
    int d_patience;
    bool d_ready;
    std::deque<Kept> d_kept;
    double d_frequency_hz = NAN;
    Index d_slots = 0, d_count = 0; ///< bursts so far: all, and those with a phase
    std::optional<Index> d_search_at, d_polish_at;
    Index d_rest = 0, d_rest_until = 0;   ///< after searches that gained nothing
    Vector3d d_misfit = Vector3d::Zero(); ///< running means, which are 0 under a true model
};

} // namespace gr::leolink::dsp
