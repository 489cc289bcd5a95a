#pragma once

#include "dsp/receiver/symbol.h"

namespace gr::leolink::dsp {

/// A frame in a run of symbols.
struct Find {
    Bytes bytes;
    int first; ///< the symbol after the opening flag
    int last;  ///< the first symbol of the closing flag
    bool repaired;
};

/// The frames among detected symbols. Where the FCS fails, combinations of `rivals` are tried,
/// the likeliest first, and the symbols' levels are mended by the one that passes.
///
/// A wrong path passes the FCS once in 32,768 tries (NRZI errors come in pairs, which wastes one
/// of its bits). So a path is tried only if it is much likelier than that to be the right one,
/// by the detector's own measure, and the share of wrong frames stays bounded at any noise level.
std::vector<Find> find_frames(Symbols& symbols, const Rivals& rivals);

/// The doubt of the most promising stretch between flags, or zero if there is none.
float least_doubt(const Symbols& symbols);

} // namespace gr::leolink::dsp
