#pragma once

#include "dsp/receiver/symbol.h"

#include <optional>

namespace gr::leolink::dsp {

/// The symbols from `first` up to `last`.
struct Stretch {
    Index first, last;

    Index size() const { return last - first; }
};

/// A frame in a run of symbols.
struct Decoded {
    Bytes bytes;
    Stretch symbols; ///< that carry it, without what opens and closes it
    bool repaired;
};

/// Takes the frames out of one burst's symbols. It knows nothing of samples.
class Framer {
public:
    /// A stretch that should hold a frame.
    struct Request {
        Stretch stretch;
        bool likely; ///< enough to deserve a second pass, should the first decisions fail
    };

    struct Result {
        std::vector<Decoded> frames;
        float doubt; ///< of the most promising stretch that gave none
    };

    virtual ~Framer() = default;

    /// Follows the first decisions, one after another.
    virtual std::optional<Request> follow(Index k, std::uint8_t level) = 0;

    /// What is left to try if the signal ends before symbol `k`.
    virtual std::optional<Request> rest(Index k) const = 0;

    /// The frames in a stretch and its surroundings. Levels that it repairs are put right.
    /// Without `alternatives` nothing is repaired.
    virtual Result decode(Symbols& symbols, const Alternatives* alternatives) const = 0;

    /// Whether the burst has shown signs of this framing.
    virtual bool recognised() const = 0;
};

} // namespace gr::leolink::dsp
