#pragma once

#include "dsp/receiver/track.h"

namespace gr::leolink::dsp {

/// A frame, with the symbols that carried it.
struct Catch {
    Bytes bytes;
    bool repaired;
    Branch branch;
    Symbols symbols;                ///< between the flags
    std::optional<Carrier> carrier; ///< none for audio
};

/// What the bursts of one receiver share: its results, and how far they reach.
struct Harvest {
    bool repair = true;
    bool wants_carrier = false;
    bool wants_soft = false;
    std::vector<Catch> catches;
    std::vector<float> soft;
    double framed_until = -1e9; ///< the time at which the last frame ended
    double soft_until = -1e9;
};

/// Follows a track for as long as it holds a signal, and takes the frames out of it.
class Burst {
public:
    /// Locks on, and goes back to where the signal began.
    Burst(std::unique_ptr<Detector> detector, const Sync& guess, float clock_line,
          Harvest& harvest);

    /// Detects what the stream holds before `time`.
    void advance_to(double time);

    /// Tries what is left, as the signal has gone or the stream has ended.
    void finish();

    bool alive() const { return d_alive; }
    Branch branch() const { return d_track.detector().branch(); }

    /// The SNR of this burst and of another, over the last stretch that both have detected.
    std::pair<float, float> snr_beside(const Burst& other) const;

    /// Whether a sighting adds nothing: the burst follows that transmitter, and either began from
    /// nearly as clear a view or is too long to be gone over again.
    bool covers(const Sync::Vector& guess, float clock_line) const;

private:
    Index symbol_at(double time) const;
    bool holds_signal() const;
    void scan();
    void try_stretch(Index first, Index last);
    bool deliver(Symbols& symbols, const Rivals& rivals, Index first);
    void emit_soft(const Symbols& symbols);
    void emit_soft_before(Index last);
    Index after_last_frame(Index first, Index last) const;

    Track d_track;
    Harvest& d_harvest;
    float d_clock_line;
    bool d_alive;
    FlagSpotter d_flags;
    Index d_scanned;
    Index d_last_flag;    ///< the symbol after it
    Index d_earlier_flag; ///< the one before, in case the last was made by an error
};

} // namespace gr::leolink::dsp
