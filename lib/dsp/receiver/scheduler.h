// Which track runs, which waits and which closes. It sees no samples, so it is tested from a table.
#pragma once

#include "dsp/receiver/synchronisation/sync_state.h"

#include <optional>

namespace gr::leolink::dsp {

/// A better track gets this many symbols' lead, so that a frame comes from the branch that
/// measures it best.
constexpr int lead_symbols = chunk_symbols * 9 / 8;

/// A track, or a window in which a branch could start one.
struct Contender {
    enum Kind { track, window } kind;
    int rank;    ///< of the branch; 0 is the best
    double time; ///< how far the track has come, or the middle of the window

    /// From when on it is likely to deliver whatever was sent.
    double promises_from = HUGE_VAL;
    bool clear = false; ///< its decisions are sure, whether or not they show a framing
    float snr = 0;
    double young_until = -HUGE_VAL; ///< the end of the window after the one that started it
    bool in_frame = false;          ///< a framer needs it to go on, however weak it is just now

    bool promises(double at) const { return at >= promises_from; }
};

/// What holds for a lane, at a contender's time.
struct Situation {
    /// A later chain that hears more than the contender's: its best rank, and how far it has
    /// looked.
    struct Backup {
        int rank;
        double time;
    };

    std::vector<Contender> tracks; ///< the others that follow a signal
    double latest = HUGE_VAL;      ///< the end of the samples
    bool explained = false;        ///< another track has delivered what was sent there
    bool foreign = false;          ///< the signal has long shown none of our framings
    bool can_wait = true;          ///< more samples will come, and these will be kept until then
    std::optional<Backup> backup = {};
};

struct Decision {
    enum Action { go, wait, close } action; ///< a window that goes is searched
    const char* reason;
};

/// Ranks a contender against the tracks of its lane, and says what it is to do.
Decision decide(const Contender& one, const Situation& lane);

} // namespace gr::leolink::dsp
