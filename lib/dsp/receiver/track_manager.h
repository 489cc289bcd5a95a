#pragma once

#include "dsp/receiver/burst.h"

#include <list>

namespace gr::leolink::dsp {

/// Decides which windows are searched, and which branches follow what is found.
///
/// Work is done only as far as it is needed. A window waits while a burst promises to deliver
/// what it holds, and is dropped when that happens. Otherwise it is searched, and its candidate
/// goes to one branch after another until one makes that promise. The samples are kept, so a
/// branch that starts late catches up at once.
class TrackManager {
public:
    /// The better chains come first.
    TrackManager(std::vector<Chain> chains, Results& results);

    /// Works through what is new in the streams.
    void update();

    /// The streams have ended.
    void finish();

private:
    /// How far the work on a chain has come.
    struct Progress {
        Chain chain;
        std::list<Burst> bursts;
        Index window = -Acquisition::window / 2; ///< the start of the first that is not settled
        std::optional<Candidate> candidate;      ///< found there
        std::size_t next_branch = 0;             ///< to be given that candidate
        float false_alarms = 2;                  ///< doubtful candidates that may still be tried
        float least_line = 0;                    ///< the clock line that they need just now
        bool passed_over = false; ///< the last candidate, as is never done twice in a row
    };

    void advance(Progress& progress, Burst& burst);
    bool settle_window(Progress& progress);
    bool rescue_awaited(const Progress& progress, double time) const;
    bool rescued(const Progress& progress, const Burst& burst) const;
    void start(Progress& progress, const Branch& branch, const Candidate& candidate);
    bool awaited(const Progress& progress, double time) const;
    void retire(Progress& progress);

    std::list<Progress> d_chains;
    Results& d_results;
    bool d_ending = false;
};

} // namespace gr::leolink::dsp
