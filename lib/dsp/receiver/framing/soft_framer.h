#pragma once

#include "dsp/receiver/framing/framer.h"

namespace gr::leolink::dsp {

/// Passes all of a burst's symbols on, a piece at a time, for a deframer outside the receiver.
class SoftFramer final : public Framer {
public:
    /// If it `decides`, sure symbols count as delivered. Beside AX.25, its FCS is the better judge.
    explicit SoftFramer(bool decides) : d_decides(decides) {}

    std::optional<Request> follow(Index k, const Symbol& symbol) override;
    std::vector<Request> rest(Index k) const override;
    Result decode(Symbols& symbols, const Look& look) const override;
    bool recognised() const override; ///< with no check, sure symbols are the only sign
    Effort effort() const override { return Effort::soft; }
    bool checks() const override { return false; }

private:
    bool d_decides;
    float d_doubt = 1;            ///< of a symbol, on average
    std::optional<Index> d_first; ///< of the next piece
};

} // namespace gr::leolink::dsp
