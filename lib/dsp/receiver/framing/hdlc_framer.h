#pragma once

#include "dsp/receiver/framing/framer.h"
#include "dsp/receiver/framing/hdlc.h"

namespace gr::leolink::dsp {

/// AX.25 frames between flags. Where the FCS fails, it chooses among the likeliest paths.
class HdlcFramer final : public Framer {
public:
    /// Unless the line code is `known`, second passes wait for a sign that it is the right one.
    HdlcFramer(Line line, bool known) : d_line(line), d_known(known) {}

    std::optional<Request> follow(Index k, const Symbol& symbol) override;
    std::vector<Request> rest(Index k) const override;
    Result decode(Symbols& symbols, const Look& look) const override;
    bool recognised() const override { return d_recognised; }

private:
    Request since_flag(Index k) const;
    void look_for_signs(Index k);

    Line d_line;
    bool d_known;
    bool d_recognised = false;
    Scrambler d_scrambler;
    std::uint64_t d_levels = 0; ///< the last ones, the newest in the top bit
    std::uint32_t d_sent = 0;   ///< the last ones before the descrambler
    Index d_steady = 0;         ///< how many have been like the one before
    FlagSpotter d_flags;
    bool d_begun = false;
    Index d_last_flag = 0;    ///< the symbol after it
    Index d_earlier_flag = 0; ///< the one before, in case the last was made by an error
};

} // namespace gr::leolink::dsp
