#pragma once

#include "dsp/receiver/burst.h"

#include <list>

namespace gr::leolink::dsp {

/// Searches one lane's windows and runs its bursts, as far as the scheduler says.
///
/// The samples are kept, so a window or a burst that has had to wait catches up at once. With
/// LEOLINK_TRACE set in the environment, each decision is printed on standard error.
class TrackManager {
public:
    /// What it needs to know besides its chains.
    struct Setting {
        std::function<Framers()> framers; ///< for each new burst
        double baud;
        double origin_s; ///< with `lane`, only for the trace
        int lane;
    };

    /// The better chains come first.
    TrackManager(std::vector<Chain> chains, Setting setting, Results& results);

    /// Works through what is new in the streams.
    void update(Haste haste);

    /// The streams have ended.
    void finish(Haste haste);

private:
    /// How far the work on a chain has come.
    struct Progress {
        explicit Progress(Chain given) : chain(std::move(given)) {}

        double time() const { return window + Acquisition::window / 2.0; }

        Chain chain;
        std::list<Burst> bursts;                 ///< in order of rank
        Index window = -Acquisition::window / 2; ///< the start of the first that is not settled
        std::optional<Candidate> candidate;      ///< found there
        std::size_t next_branch = 0;             ///< to be given that candidate
        float false_alarms = 2;                  ///< doubtful candidates that may still be tried
        bool passed_over = false; ///< the last candidate, as is never done twice in a row
        bool foreign = false;
    };

    Decision::Action ask(const Progress& progress, const Contender& one, const Burst* own) const;
    void advance(Progress& progress, Burst& burst);
    bool settle_window(Progress& progress);
    void next_window(Progress& progress);
    void start(Progress& progress, const Branch& branch, const Candidate& candidate);

    std::vector<Progress> d_chains;
    Setting d_setting;
    Results& d_results;
    double d_patience;    ///< symbols without a sign, after which a signal is foreign
    double d_sign_at = 0; ///< the last one
    Haste d_haste = Haste::none;
    bool d_ending = false;
};

} // namespace gr::leolink::dsp
