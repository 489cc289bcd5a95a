// The search for the integers, one burst at a time.
//
// Each node of a stage is a Kalman filter that has followed one history of integers. Its phase
// is held in the frame of that stage's burst, so histories that differ only by an old slip
// converge, and are then merged. An edge says how many 1/M cycles lie between two frames. The
// best edge into a node gives the likeliest path, and the shares of all edges give probabilities.
#pragma once

#include "dsp/phase_filter.h"
#include "dsp/tdma/burst.h"

namespace gr::leolink::dsp {

/// What a burst is taken to be.
enum class BurstRole {
    joined,  ///< the carrier, continuous with what came before
    wild,    ///< something else: passed over
    blank,   ///< it has no measurement
    restart, ///< the carrier, after a jump in phase or frequency
};

struct Stage {
    struct Edge {
        int parent;
        int child;
        BurstRole role;
        double step;     ///< a whole number
        double share;    ///< of the child's probability
        double misfit;   ///< chi-square for each row, had the burst been joined
        double fraction; ///< how far the step lay from a whole number
        double surprise; ///< the same in sigmas
    };

    struct Node {
        PhaseFilter filter; ///< at the burst's last row
        double score;       ///< log probability of the best path to here
        double probability; ///< of all paths to here
        int edge;           ///< the last one of the best path
    };

    BurstRows burst;
    std::vector<Node> nodes; ///< the best first
    std::vector<Edge> edges;
    double lost = 0;           ///< the probability of what found no room
    double log_likelihood = 0; ///< of the burst given those before, over all integers
    /// The misfit of a burst that begins an arc for want of another, though it is no line; else 0.
    double shapeless = 0;
};

/// The stage before any burst: one node, which holds the model's prior.
Stage root_stage(const PhaseModel& model, double time_s);

/// The stage for the burst that follows `before`. It adds the jitter, and unwraps the burst.
Stage next_stage(const PhaseModel& model, const Stage& before, BurstRows burst);

/// Forgets a filter's phase, and is at least as unsure of the rest as the model is at first.
void restart(PhaseFilter& filter, const PhaseModel& model, const BurstRows& burst);

} // namespace gr::leolink::dsp
