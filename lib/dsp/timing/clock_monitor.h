#pragma once

#include "dsp/timing/holdovers.h"
#include "dsp/timing/ptp_witness.h"

#include <cmath>
#include <optional>

namespace gr::leolink::dsp {

/// Which source's constant offset is to be learnt. The bias is then on the other's time.
enum class LearntOffset { none, gnss, ptp };

struct ClockEstimate {
    double bias_s;
    double drift;
    double bias_sigma_s;
    double gnss_sigma_s;
    bool alarm;
};

/// A weighted straight line through GNSS less PTP, to tell a cable's delay from a spoofer's ramp.
struct OffsetFit {
    void take(double time_s, double difference_s, double variance);
    double mean_s() const { return sums[3] / sums[0]; }
    double sigma_s() const;
    /// Is there an offset beyond doubt, and no sign of a slope?
    bool is_plain() const;

    double count = 0;
    double sums[5] = {}; ///< of the weights, and of those times t, t^2, y and t y
};

/// Keeps the time of a clock whose noise is known, from GNSS that may lie and PTP that is coarse.
///
/// The *follower* always believes GNSS. Once GNSS has left its own past or PTP, there is a rival
/// account, the *holdover*, in which GNSS is at fault and only PTP counts. The holdover is believed
/// until the odds turn for one of two others: that the follower was right, as after a jump of the
/// clock itself, or that GNSS has *returned* to the holdover. Odds are natural logarithms. Those of
/// a change that may come at any time never fall below where they began, so that it shows as soon
/// late as early. Those of the follower do: with a floor, PTP's noise would clear it in the end.
class ClockMonitor {
public:
    /// What has happened so far.
    struct Counts {
        int millisecond_jumps = 0;
        int departures = 0; ///< of GNSS from its own past
        int clock_jumps = 0;
        int ptp_overruled = 0;
    };

    ClockMonitor(const ClockNoise& noise, NoiseLearner::Freedom freedom, LearntOffset learnt);

    /// Time counts from the first step.
    void advance(double time_s);
    /// These two return the log likelihood of the reading under this monitor's noise.
    double take_gnss(double reading_s, double rounding);
    double take_ptp(double reading_s, double rounding);

    /// Takes what another has learnt of GNSS, and its account too in place of a dispute.
    void adopt(const ClockMonitor& other);

    ClockEstimate estimate() const;
    /// The follower's Kalman gain for the bias: about one over its time constant in readings.
    double gain() const { return d_gain; }
    bool alarm() const;
    double dispute_began_s() const { return d_dispute ? d_dispute->began_s : -HUGE_VAL; }
    bool in_dispute() const { return d_dispute.has_value(); }
    /// Has GNSS been followed for long enough to be held to its past?
    bool established() const;
    double support() const { return d_support; }
    bool follows_gnss() const;
    bool hears_ptp() const;
    bool has_read_gnss() const { return d_gnss_s >= 0; }
    bool has_read_ptp() const { return d_ptp_s >= 0; }
    const ClockNoise& noise() const { return d_noise; }
    const OffsetFit& offset() const { return d_offset; }
    const Counts& counts() const { return d_counts; }

private:
    struct Dispute {
        /// What PTP has held against the follower lapses, as GNSS now tells another story.
        void reopen();

        ClockState holdover;
        ClockState returned; ///< the holdover, with the GNSS readings since the odds last rose
        double follower_odds;
        double returned_odds;
        double began_s;
        bool by_ptp; ///< GNSS has kept its course, but PTP shows another
    };

    bool undo_millisecond_jump(double reading_s, ClockState::Innovation& innovation);
    void review(const ClockState& before, const ClockState::Innovation& innovation);
    void weigh_return(double reading_s, double follower_likelihood);
    void weigh_agreement(Dispute& dispute, double dt_s);
    void weigh_ptp(double reading_s, const ClockState::Innovation& witnessed, double dt_s);
    void mind_ptp_misses(double reading_s, const ClockState::Innovation& followed);
    void dispute(const ClockState& holdover, bool by_ptp);
    void resume(const ClockState& state, const ClockState& holdover);
    void settle(const ClockState& state);
    bool never_agreed() const;
    ClockState witnessed() const;
    const ClockState& believed() const { return d_dispute ? d_dispute->holdover : d_follower; }

    ClockNoise d_noise;
    NoiseLearner::Freedom d_freedom;
    LearntOffset d_learnt;
    NoiseLearner d_gnss_learner;
    PtpWitness d_witness;
    ClockState d_follower;
    Holdovers d_holdovers;
    std::optional<Dispute> d_dispute;
    OffsetFit d_offset;
    Counts d_counts;

    double d_time_s = 0;
    double d_gnss_s = -1e30;    ///< when GNSS was last read
    double d_followed_s = 0;    ///< when the follower last took it
    double d_vouched_s = -1e30; ///< when the believed account did
    double d_ptp_s = -1e30;     ///< when PTP was last read
    double d_ptp_fitted_s = 0;  ///< when it last fitted its own past
    double d_reviewed_s = -1e30;
    double d_gnss_error_s = 0; ///< of the last reading
    double d_ptp_error_s = 0;  ///< of the last reading
    double d_suspicion = 0;    ///< the odds that PTP has gathered against an undisputed GNSS
    double d_milliseconds = 0; ///< by which the last reading was off, if they were whole
    double d_slow_allowed = 0; ///< the variance of the error of hours, as the filters have it
    double d_usual_white;      ///< GNSS's variance, without a recent rise
    double d_gain = 0;
    double d_support = 0;   ///< GNSS readings behind the believed account
    bool d_outlier = false; ///< in this step
    Streak d_gnss, d_ptp;   ///< against the follower
};

} // namespace gr::leolink::dsp
