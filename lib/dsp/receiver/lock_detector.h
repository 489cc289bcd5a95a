#pragma once

#include "dsp/receiver/track.h"

namespace gr::leolink::dsp {

/// Judges, after each chunk, whether a track still holds a signal, and how well.
class LockDetector {
public:
    explicit LockDetector(double acquired_at) : d_confirmed_at(acquired_at) {}

    /// Whether the signal is likely to have begun before the track does.
    static bool began_earlier(const Track& track);

    void update(const Track& track, double framed_until);

    /// Something other than the detector's own fit has shown a signal: a clock line or a frame.
    void confirm(double time) { d_confirmed_at = std::max(d_confirmed_at, time); }

    /// For how many symbols it has had no signal.
    Index lost_for() const { return d_lost_for; }

    /// Whether its decisions are sure enough for a frame to pass.
    bool clear() const { return d_clear; }

private:
    double d_confirmed_at;
    Index d_lost_for = 0;
    bool d_clear = false;
};

} // namespace gr::leolink::dsp
