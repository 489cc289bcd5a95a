#pragma once

#include "dsp/receiver/framing/framer.h"
#include "dsp/receiver/framing/hdlc.h"

namespace gr::leolink::dsp {

/// AX.25 frames between flags. Where the FCS fails, it chooses among the likeliest paths.
class HdlcFramer final : public Framer {
public:
    std::optional<Request> follow(Index k, std::uint8_t level) override;
    std::optional<Request> rest(Index k) const override;
    Result decode(Symbols& symbols, const Alternatives* alternatives) const override;

private:
    FlagSpotter d_flags;
    std::optional<Index> d_last_flag; ///< the symbol after it
    Index d_earlier_flag = 0;         ///< the one before, in case the last was made by an error
};

} // namespace gr::leolink::dsp
