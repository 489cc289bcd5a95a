// Mixture filters on the exact state: one alone, or a bank that weighs candidate noise levels.
#pragma once

#include "mixture.h"
#include "state.h"

namespace gr::leolink::dsp::tracking {

/// A copy is a fork. With a `lag`, the outputs of that many epochs are held back, and go on
/// learning from new measurements: a fixed-lag smoother that inverts nothing.
class Bank {
public:
    Bank(const Levels& levels, int lag);

    /// Know of the motion only that it is somewhere near a reading.
    void restart(const Candidates& candidates, const Reading& reading, const View& view);
    /// Know the orbit's lead only to this sigma, and nothing of its miss.
    void forget_orbit(double lead_sigma_s);
    /// Go on with the first candidate alone, if it is this probable.
    void settle(double probability);

    void predict(double dt_s);
    /// Carry the clock and the phase over a gap after which the motion will be forgotten.
    void coast(double dt_s);
    Outcome update(const Reading& reading, const View& view);
    /// The solutions that are held back, all but the newest `keep`.
    std::vector<Solution> release(std::size_t keep = 0);

private:
    /// One output of a recent epoch, and its covariance with the present state.
    struct Recent {
        double mean;
        double variance;
        Row cross;
    };
    struct Filter {
        /// Put this element at `mean`, independent of all else.
        void reset(int element, double mean, double sigma);

        State state = prior_state();
        Regimes regimes;
        std::vector<Recent> recent; ///< oldest first
    };

    Fit measure(const Reading& seen, const View& view, bool doppler, double rad_per_m);
    void revive();

    Levels d_levels;
    std::size_t d_lag;
    Candidates d_candidates;
    std::vector<Filter> d_filters = {Filter{}};
    std::vector<double> d_weights = {1};
    std::vector<Fits> d_held;
};

} // namespace gr::leolink::dsp::tracking
