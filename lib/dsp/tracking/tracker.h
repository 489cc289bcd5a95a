// One link's tracker: settles each measurement's variances, runs a filter, and words its results.
#pragma once

#include "pass_filter.h"
#include "printed_filter.h"
#include "reading_habits.h"

#include <variant>

namespace gr::leolink::dsp::tracking {

/// The columns of `tracking.Measurement`, and what the orbit says of that time.
struct Epoch {
    double time_s;
    double doppler_mps;
    double range_m;
    double doppler_sigma_mps;
    double range_sigma_m;
    double predicted_mps;  ///< by the elements as they are
    Prediction prediction; ///< by the elements moved along their track, if they run early or late
    double moved_sigma_s;  ///< where they have just been moved, the sigma of the lead that is left
    double lead_s;
    double lead_sigma_s;
    double misfit; ///< 1 where no lead makes the elements fit, and otherwise 0
};

/// The columns of `tracking.Estimate`.
struct Estimate {
    double time_s;
    double range_m;
    double range_rate_mps;
    double clock_bias_m;
    double clock_drift_mps;
    double phase_rad;
    double phase_sigma_rad;
    double outlier_probability;
    double range_outlier_probability;
    double doppler_hz;
    double doppler_sigma_hz;
    double residual_doppler_hz;
    double innovation_hz;
    double rest_frequency_hz;
    double transmit_frequency_hz;
    double lead_s;
    double lead_sigma_s;
};

struct TrackerSettings {
    Levels levels;
    double carrier_hz;
    bool robust;        ///< or one of the paper's methods
    double gate, huber; ///< of those, in sigmas
    int lag;
    bool learn;     ///< the noise levels, from the data
    bool predicted; ///< whether the epochs have predictions
    bool corrected; ///< whether their Doppler has the prediction taken off already
};

class Tracker {
public:
    explicit Tracker(const TrackerSettings& settings);

    /// Appends this epoch's estimate or, with a lag, an earlier one once there is one.
    void update(Epoch epoch, std::vector<Estimate>& estimates);
    /// Appends the estimates that the lag holds back. More epochs may follow.
    void release(std::vector<Estimate>& estimates);
    /// The epoch at the start of the last pass that later ones showed to be an outlier, or -1.
    long long early_outlier() const { return d_early_outlier; }
    /// Free the filters that learn, which take up to 3 MB, if the epochs so far can make them anew.
    /// No result changes.
    void put_away();

private:
    struct Waiting {
        Epoch epoch;
        Reading reading;
        bool copy;
        double shared; ///< the part of its stated variance that its neighbours have too
        double dt_s;
        bool released = false; ///< whether `release` came before the next epoch
    };
    /// A Doppler's part in the mean offset from the prediction.
    struct Offset {
        long long epoch;
        double mps;
        double weight;
        double counted; ///< the weight that it has in the sums
    };

    Reading settled(const Epoch& epoch) const;
    std::vector<Solution> start(const Waiting& first);
    std::vector<Solution> step(double dt_s, const Waiting& now);
    std::vector<Solution> release_filter();
    void wake();
    Estimate estimate(const Solution& solution);
    double mean_offset_mps(const Waiting& taken, double outlier_probability);

    TrackerSettings d_settings;
    std::variant<std::monostate, PrintedFilter, RobustFilter, PassFilter> d_filter;
    std::vector<Waiting> d_history; ///< every epoch so far, or none once the filter must stay
    std::vector<Waiting> d_waiting;
    long long d_tick = 0, d_taken = 0, d_given = 0, d_early_outlier = -1;
    Repeats d_repeats;
    SharedErrors d_shared;
    Fit d_verdict; ///< on the last Doppler, which holds for a copy of it too
    std::vector<Offset> d_opening;
    double d_offset_sum = 0, d_good_count = 0, d_last_given_s = unknown;
};

} // namespace gr::leolink::dsp::tracking
