#pragma once

#include "dsp/receiver/framing/framer.h"
#include "dsp/receiver/framing/hdlc.h"

namespace gr::leolink::dsp {

/// FX.25: a correlation tag, and then an AX.25 frame inside a Reed-Solomon block.
///
/// The block is decoded with more and more of its least sure bytes as erasures, until the frame
/// in it passes its FCS.
class Fx25Framer final : public Framer {
public:
    explicit Fx25Framer(Line line) : d_line(line) {}

    std::optional<Request> follow(Index k, const Symbol& symbol) override;
    std::vector<Request> rest(Index k) const override;
    Result decode(Symbols& symbols, const Look& look) const override;
    bool recognised() const override { return d_recognised; }

private:
    Line d_line;
    Scrambler d_scrambler;
    std::uint64_t d_levels = 0;     ///< the last ones, the newest in the top bit
    std::optional<Stretch> d_block; ///< with its tag, while it is on the air
    bool d_recognised = false;
};

} // namespace gr::leolink::dsp
