#pragma once

#include "dsp/receiver/branch.h"
#include "dsp/receiver/lock_detector.h"
#include "dsp/receiver/results.h"
#include "dsp/receiver/scheduler.h"

namespace gr::leolink::dsp {

/// Follows a track for as long as it holds a signal, and passes its symbols to the framers.
class Burst {
public:
    /// Locks on, and goes back to where the signal began, but not before `earliest`.
    Burst(const Branch& branch, const Candidate& candidate, Framers framers, double earliest,
          Results& results);

    bool following() const { return d_state == State::following; }
    const Branch& branch() const { return d_branch; }
    double end_time() const { return d_track[d_track.end() - 1].start; }

    /// How the scheduler sees it.
    Contender standing() const;

    /// Whether it has shown signs of a framing, or given a frame.
    bool recognised() const;

    /// Whether the samples up to `time` allow another step.
    bool can_step(double time) const;

    /// Hands what it has to the framers, after another chunk if that has been done already.
    void step(Haste haste);

    /// Tries what is left, as the signal has gone or another burst follows it better.
    void close(Haste haste);

    /// Nobody will ask about earlier times.
    void forget_before(double time);

    /// Whether a candidate adds nothing: the burst has followed that transmitter there, and began
    /// from nearly as clear a view.
    bool covers(const Candidate& candidate) const;

    /// A clock line that agrees with the track confirms it.
    void hold_against(const Candidate& candidate);

    /// How many symbols it has followed, if nothing has shown that they were a signal's.
    Index wasted() const;

private:
    bool awaits_sync() const;
    enum class State { following, closed };

    bool expected() const; ///< whether a framer takes it to be within a frame
    bool has_clock_of(const Candidate& candidate) const;
    void attempt(const Framer& framer, Framer::Request request, Haste haste);
    bool deliver(const Symbols& symbols, Framer::Result result);
    Transmitter measure(const Symbols& symbols);
    void report_failure();

    const Branch& d_branch;
    Results& d_results;
    Track d_track;
    Framers d_framers;
    LockDetector d_lock;
    State d_state = State::following;
    float d_clock_line;      ///< of its candidate
    float d_mean_clock_line; ///< that the windows have shown of late on its own clock
    Index d_first, d_scanned;
    double d_acquired_at;
    double d_promises_from; ///< the burst's start, or the end of its last failed frame
    double d_framed_until = -HUGE_VAL, d_failed_until = -HUGE_VAL;
};

} // namespace gr::leolink::dsp
