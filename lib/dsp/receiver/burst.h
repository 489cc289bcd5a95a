#pragma once

#include "dsp/receiver/branch.h"
#include "dsp/receiver/results.h"
#include "dsp/receiver/track.h"

namespace gr::leolink::dsp {

/// Follows a track for as long as it holds a signal, and passes its symbols to the framers.
class Burst {
public:
    enum class State {
        following, ///< the track holds a signal
        lost,      ///< it does not, and its last symbols are still to be tried
        closed,    ///< all has been tried
    };

    /// Locks on, and goes back to where the signal began.
    Burst(const Branch& branch, const Candidate& candidate, Results& results);

    State state() const { return d_state; }
    const Branch& branch() const { return d_branch; }
    double end_time() const { return d_track[d_track.end() - 1].start; }
    double acquired_at() const { return d_acquired_at; }
    double framed_until() const { return d_framed_until; }

    /// Detects what the stream holds before `time`.
    void advance_to(double time);

    /// Tries what is left, as the signal has gone or another burst follows it better.
    void close();

    /// Nobody will ask about earlier times.
    void forget_before(double time);

    /// Whether it is likely to deliver whatever was sent at `time`, so that others can wait.
    bool promises(double time) const;

    /// Whether a candidate adds nothing: the burst has followed that transmitter there, and began
    /// from nearly as clear a view.
    bool covers(const Candidate& candidate) const;

    /// A clock line that agrees with the track confirms it. A sure one that does not ends it, if
    /// nothing else has spoken for it.
    void hold_against(const Candidate& candidate);

    /// How many symbols it has followed, if nothing has shown that they were a signal's.
    Index wasted() const;

    /// The SNR of this burst and of another, over the last stretch that both have detected.
    std::pair<float, float> snr_beside(const Burst& other) const;

private:
    void check_signal();
    bool has_clock_of(const Candidate& candidate) const;
    bool looks_promising() const;
    void scan();
    void attempt(const Framer& framer, Framer::Request request);
    bool second_passes(const Framer& framer, Stretch stretch);
    bool with_other_branches(const Framer& framer, Symbols symbols);
    bool deliver(const Symbols& symbols, std::vector<Decoded> frames);
    Transmitter measure(const Symbols& symbols);
    Stretch trimmed(Stretch stretch) const;
    void offer_soft_before(Index last);
    bool recognised() const;
    void report_failure();

    const Branch& d_branch;
    Results& d_results;
    Track d_track;
    Framers d_framers;
    State d_state = State::following;
    bool d_promising = false, d_confirmed;
    float d_clock_line, d_best_snr = 0;
    double d_acquired_at, d_confirmed_at;
    Index d_first, d_scanned, d_offered;
    double d_sound_since; ///< the burst's start, or the end of its last failed frame
    double d_framed_until = -HUGE_VAL;
};

} // namespace gr::leolink::dsp
