#pragma once

#include "dsp/timing/clock_monitor.h"

#include <optional>

namespace gr::leolink::dsp {

struct ClockSettings {
    ClockNoise noise;
    bool paper = false; ///< the paper's gate in place of all else
    bool learn = false; ///< may the noise be other than given, and not only louder?
    LearntOffset learnt_offset = LearntOffset::none;
};

/// A clock's bias and drift from GNSS and PTP readings of the bias.
///
/// Monitors for the given noise, and for learnt sources beside clocks of every quality, run side by
/// side. The one that has predicted the readings best gives the estimate.
class ClockFilter {
public:
    explicit ClockFilter(const ClockSettings& settings);

    /// NaN is no reading. One from before the latest time is carried forward by the drift, and its
    /// estimate back.
    ClockEstimate step(double time_s, double gnss_s, double ptp_s);

    /// These are for the robust method only.
    const ClockMonitor& leader() const { return d_monitors.at(d_leader); }
    bool has_learnt() const { return d_leader > 0 || d_rescaled; }
    /// Would a noisier clock, which the settings forbid, fit far better?
    bool misfits() const;
    /// Has GNSS changed course more than once, with no PTP to ask, and then towards zero?
    bool seems_steered() const { return d_steered; }

private:
    struct Readings {
        double elapsed_s, gnss_s, ptp_s;
    };

    void start_monitors();
    bool rescale(double Readings::* source, SourceNoise& noise) const;
    void review_opening(const Readings& readings);
    ClockEstimate gated(double dt_s, double gnss_s, double ptp_s);
    ClockEstimate monitored(const Readings& readings);
    template <class Take>
    void compete(bool scored, Take take);
    void allow_for_steering(double gnss_s, ClockEstimate& estimate);
    void weigh_fault();
    bool may_lead(std::size_t k) const;
    void choose_leader();

    ClockSettings d_settings;
    ClockState d_gated;
    std::vector<ClockMonitor> d_monitors;
    std::vector<double> d_scores; ///< log odds against the leader
    std::vector<double> d_led_s;  ///< when each last led
    std::size_t d_leader = 0;
    bool d_given_stands = true; ///< it has always led
    std::vector<Readings> d_opening;
    bool d_rescaled = false;
    int d_turns = 0;           ///< of GNSS from its course, while there was no PTP
    double d_turned_s = -1e30; ///< when the last of them was
    double d_refused_by_s = 0; ///< how far the last disputed reading was from the estimate
    bool d_steered = false;
    Rounding d_gnss_rounding, d_ptp_rounding;
    std::optional<double> d_start_s;
    double d_elapsed_s = 0;
    double d_drift = 0;
};

} // namespace gr::leolink::dsp
