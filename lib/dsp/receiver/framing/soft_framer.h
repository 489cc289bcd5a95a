#pragma once

#include "dsp/receiver/framing/framer.h"

namespace gr::leolink::dsp {

/// Passes all of a burst's symbols on, a piece at a time, for a deframer outside the receiver.
class SoftFramer final : public Framer {
public:
    /// If it `decides`, sure symbols count as delivered. Another framer's check is a better judge.
    explicit SoftFramer(bool decides) : d_decides(decides) {}

    std::optional<Request> follow(Index k, const Symbol& symbol) override;
    std::vector<Request> rest(Index k) const override;
    Result decode(Symbols& symbols, const Look& look) const override;
    bool recognised() const override { return false; }
    Index symbols_to_recognise() const override { return d_decides ? Index{1} << 60 : 0; }
    bool expects(Index /*k*/, Index lost_for) const override;
    Effort effort() const override { return Effort::soft; }
    bool checks() const override { return false; }

private:
    bool d_decides;
    Index d_steady = 0; ///< how many symbols have been present, and like the one before
    std::uint8_t d_level = 0;
    std::optional<Index> d_first; ///< of the next piece
};

} // namespace gr::leolink::dsp
