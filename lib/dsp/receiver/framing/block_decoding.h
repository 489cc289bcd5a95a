#pragma once

#include "dsp/receiver/framing/description.h"

namespace gr::leolink::dsp {

struct DecodedBlock {
    Bytes frame;
    bool repaired; ///< it took more than its codes alone can do
};

/// The frame in a description's symbols, from its sync word on, with the line code off and in the
/// right polarity. With `erasing`, the least sure bytes are erased if need be.
std::optional<DecodedBlock> decode_block(const Description& description, const Layout& layout,
                                         const Soft& symbols, bool erasing);

} // namespace gr::leolink::dsp
