#pragma once

#include "dsp/tdma/model_fitter.h"
#include "dsp/tdma/smoother.h"

#include <deque>

namespace gr::leolink::dsp {

/// The estimate at one time. The sigmas of phase hold if the arc has no slip.
struct StitchedRow {
    double time_s;
    double burst; ///< NaN in a gap
    double phase_cycles;
    double frequency_hz;
    double sigma_cycles;
    double slip_probability;
    double frequency_sigma_hz;
    double filtered_phase_cycles;
    double filtered_frequency_hz;
    double filtered_sigma_cycles;
    double misfit; ///< noise variance seen around here over the model's; 1 unless clearly more
    std::int64_t arc;
    bool wild;
    bool in_gap;
};

/// The rows of the gap before a burst, if any were asked for, and then the burst's own.
using StitchedBurst = std::vector<StitchedRow>;

/// Joins bursts into one phase, a fixed number of bursts late, in constant time and memory.
/// If the clocks' noise is to be fitted, the first bursts also wait for that.
class Stitcher {
public:
    explicit Stitcher(const StitcherSettings& settings);

    /// Appends to `out` the bursts that are now due. A faulty burst throws, and changes nothing.
    void push(BurstRows burst, std::vector<StitchedBurst>& out);

    /// Appends all that is held. What is pushed next, at any time, starts a new arc.
    void finish(std::vector<StitchedBurst>& out);

    /// The time of the last row pushed.
    double latest_s() const { return d_latest_s; }

    /// With the levels as they were last fitted, and how often they have been.
    const PhaseModel& model() const { return d_settings.model; }
    Index fits() const { return d_fits; }

private:
    struct Decision {
        Stage::Edge edge;
        std::vector<double> posterior; ///< of the stage's nodes, given every burst so far
    };

    void refit(bool at_end);
    void decide(std::size_t count);
    void trace_back();
    std::size_t span_end(std::size_t first) const;
    double slip_probability(std::size_t first, std::size_t last) const;
    std::pair<double, double> misfit_and_slip(std::size_t stage) const;
    double frequency_spread(std::size_t stage) const;
    std::vector<std::size_t> replay(std::size_t count);
    void fill_gap(const PhaseFilter& filter, double from_s, double to_s);
    void count_risk(double slip);

    StitcherSettings d_settings;
    ModelFitter d_fitter;
    Index d_fits = 0;
    std::deque<BurstRows> d_open_bursts; ///< as they came; kept only for fitting
    std::deque<Stage> d_stages;          ///< the last one decided, and then those that are open
    std::vector<Decision> d_path;        ///< the likeliest way through them
    std::deque<Stage::Edge> d_past;
    std::deque<StitchedBurst> d_decided;
    Smoother d_smoother;
    double d_latest_s = -HUGE_VAL;
    double d_steps = 0; ///< from the output's frame to that of the last burst decided
    std::int64_t d_arc = -1;
    double d_arc_intact = 1; ///< the probability that the arc has no slip so far
};

} // namespace gr::leolink::dsp
