#pragma once

#include "dsp/timing/holdovers.h"
#include "dsp/timing/ptp_filter.h"

#include <cmath>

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
/// The *aided filter* always takes GNSS, and gives the estimate in the mode `tracking`. In the
/// other two modes GNSS is in dispute, and the estimate is that of the *holdover*, which takes only
/// PTP.
///
///     tracking  -> departed      GNSS jumps or bends away from its own past
///     tracking  -> contradicted  GNSS keeps its course, but PTP gathers odds against it
///     contradicted -> departed   GNSS then leaves that course too
///     either    -> tracking      the aided filter was right, as after a jump of the clock itself,
///                                or GNSS has *returned* to the holdover
///
/// Odds are natural logarithms. Those of a change that may come at any time never fall below where
/// they began, so that it shows as soon late as early. Those of the aided filter do: with a floor,
/// PTP's noise would clear it in the end.
class ClockMonitor {
public:
    enum class Mode { tracking, departed, contradicted };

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
    /// The aided filter's Kalman gain for the bias: about one over its time constant in readings.
    double gain() const { return d_gnss.gain; }
    bool alarm() const;
    double dispute_began_s() const { return in_dispute() ? d_dispute.began_s : -HUGE_VAL; }
    /// When GNSS last jumped or bent away from its course.
    double turned_s() const { return d_gnss.turned_s; }
    bool in_dispute() const { return d_mode != Mode::tracking; }
    /// Has GNSS been followed for long enough to be held to its past?
    bool established() const;
    double support() const { return d_gnss.support; }
    bool follows_gnss() const;
    bool hears_ptp() const;
    bool has_read_gnss() const { return d_gnss.read_s >= 0; }
    bool has_read_ptp() const { return d_ptp.read_s >= 0; }
    const ClockNoise& noise() const { return d_noise; }
    const OffsetFit& offset() const { return d_offset; }
    const Counts& counts() const { return d_counts; }

private:
    struct Dispute {
        /// What PTP has held against the aided filter lapses, as GNSS now tells another story.
        void reopen();

        ClockState holdover;
        ClockState returned; ///< the holdover, with the GNSS readings since the odds last rose
        double aided_odds;
        double returned_odds;
        double began_s;
    };

    /// What is remembered of either source.
    struct Source {
        double read_s = -1e30; ///< when it was last read
        double error_s = 0;    ///< of that reading
        Streak streak;         ///< against the aided filter
    };
    struct Gnss : Source {
        double followed_s = 0;     ///< when the aided filter last took it
        double vouched_s = -1e30;  ///< when the believed estimate did
        double reviewed_s = -1e30; ///< when it was last held against its past
        double turned_s = -1e30;
        double support = 0;      ///< readings behind the believed estimate
        double milliseconds = 0; ///< by which the last reading was off, if they were whole
        double usual_white = 0;  ///< its variance, without a recent rise
        double gain = 0;
        bool outlier = false; ///< in this step
    };
    struct Ptp : Source {
        double fitted_s = 0;  ///< when it last fitted its own past
        double suspicion = 0; ///< the odds that it has gathered against an undisputed GNSS
    };

    bool undo_millisecond_jump(double reading_s, ClockState::Innovation& innovation);
    void review(const ClockState& before, const ClockState::Innovation& innovation);
    void weigh_return(double reading_s, double aided_likelihood);
    void weigh_agreement(double dt_s);
    void weigh_ptp(double reading_s, const ClockState::Innovation& unaided, double dt_s);
    void mind_ptp_misses(double reading_s, const ClockState::Innovation& followed);
    void dispute(const ClockState& holdover, Mode mode);
    void resume(const ClockState& state, const ClockState& holdover);
    void settle(const ClockState& state);
    bool never_agreed() const;
    ClockState ptp_estimate() const;
    const ClockState& believed() const { return in_dispute() ? d_dispute.holdover : d_aided; }

    ClockNoise d_noise;
    NoiseLearner::Freedom d_freedom;
    LearntOffset d_learnt;
    NoiseLearner d_gnss_learner;
    PtpFilter d_ptp_only;
    ClockState d_aided;
    Holdovers d_holdovers;
    Mode d_mode = Mode::tracking;
    Dispute d_dispute; ///< stale while tracking
    OffsetFit d_offset;
    Counts d_counts;
    Gnss d_gnss;
    Ptp d_ptp;
    double d_time_s = 0;
    double d_slow_allowed; ///< the variance of the error of hours, as the filters have it
};

} // namespace gr::leolink::dsp
