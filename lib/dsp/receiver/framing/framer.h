#pragma once

#include "dsp/receiver/symbol.h"

#include <gnuradio/leolink/modem_settings.h>

#include <memory>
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
    Framing framing = {};
};

/// Takes the frames out of one burst's symbols. It knows nothing of samples.
class Framer {
public:
    /// A stretch that should hold a frame.
    struct Request {
        Stretch stretch;
        bool likely; ///< enough to deserve a second pass, should the first decisions fail
    };

    /// One detection of a requested stretch and its surroundings.
    struct Look {
        Stretch asked = {};            ///< among the symbols given; it may reach beyond them
        Effort effort = Effort::quick; ///< that the detector made
        const Alternatives* alternatives = nullptr; ///< without them nothing is repaired
    };

    /// Symbols for a deframer outside the receiver.
    struct Unchecked {
        Stretch symbols;
        Stretch present;             ///< where the signal is
        std::optional<bool> settled; ///< whether other branches can leave them, if it can judge
    };

    struct Result {
        std::vector<Decoded> frames;
        float doubt; ///< of the most promising stretch that gave none
        std::optional<Unchecked> unchecked = {};
    };

    /// The doubt at which no second pass can help. At an eighth of it, half of the frames pass.
    static constexpr float hopeless = 24;

    virtual ~Framer() = default;

    /// Follows the first decisions, one after another.
    virtual std::optional<Request> follow(Index k, const Symbol& symbol) = 0;

    /// What is left to try if the signal ends before symbol `k`.
    virtual std::vector<Request> rest(Index k) const = 0;

    /// Levels that it repairs are put right.
    virtual Result decode(Symbols& symbols, const Look& look) const = 0;

    /// Whether the burst has shown signs of this framing.
    virtual bool recognised() const = 0;

    /// How many symbols of its own signal it may need to see those.
    virtual Index symbols_to_recognise() const { return 384; }

    /// Whether a frame is to go on at symbol `k`, though the signal has been lost for so many.
    virtual bool expects(Index /*k*/, Index /*lost_for*/) const { return false; }

    /// Whether it has seen sync words, and is now within no frame.
    virtual bool awaits_sync() const { return false; }

    /// What a second pass should give it.
    virtual Effort effort() const { return Effort::thorough; }

    /// Whether it has a check. Then each stretch of signal gives only one frame.
    virtual bool checks() const { return true; }
};

using Framers = std::vector<std::unique_ptr<Framer>>;

} // namespace gr::leolink::dsp
