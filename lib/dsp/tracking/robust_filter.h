// The robust filter: a bank of mixture filters that a challenger can replace.
//
// To a filter that rejects outliers, a manoeuvre looks like outliers for ever. So when innovations
// lean to one side, a copy forgets the motion and starts again. It takes over once it has foretold
// more measurements than a burst of outliers can account for.
#pragma once

#include "bank.h"

#include <optional>

namespace gr::leolink::dsp::tracking {

constexpr double longest_gap_s = 1200; ///< after more than a pass lasts, the motion is unknown
constexpr double usual_lead_s = 3;     ///< what elements some days old are off by

class RobustFilter {
public:
    enum class Kind {
        near_prior, ///< the model's noise levels, and the paper's prior
        far,        ///< the same levels, but the link is anywhere
        free_pass,  ///< learned levels, and any smooth motion
        known_pass  ///< learned levels, and a prediction that leaves little but the transmitter
    };

    RobustFilter(const Levels& levels, int lag, Kind kind);

    Outcome step(double dt_s, const Reading& reading, const Prediction& prediction);
    std::vector<Solution> release();
    /// From the next epoch on the predictions are of another orbit, whose lead has this sigma.
    void change_orbit(double lead_sigma_s) { d_adrift = lead_sigma_s; }

private:
    struct Contender {
        Outcome step(double dt_s, const Reading& reading, const View& view);
        bool astray() const;

        Bank bank;
        int epochs = 0;
        double support = 0;           ///< how many epochs have agreed with it
        std::array<double, 2> lean{}; ///< of Doppler and range
    };

    bool challenger_wins(const Contender& challenger, const Fits& its, const Fits& leaders);
    bool learns() const { return d_kind == Kind::free_pass || d_kind == Kind::known_pass; }
    Candidates candidates() const;

    Kind d_kind;
    double d_wavelength_m;
    Contender d_leader;
    std::optional<Contender> d_challenger;
    double d_score = 0;
    std::optional<double> d_adrift; ///< the lead's sigma, if the motion must be found anew
};

} // namespace gr::leolink::dsp::tracking
