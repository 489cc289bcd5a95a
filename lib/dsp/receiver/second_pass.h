#pragma once

#include "dsp/receiver/results.h"
#include "dsp/receiver/track.h"

namespace gr::leolink::dsp {

/// Detects a stretch again that has failed its check, with all that the track has learnt since.
struct SecondPass {
    /// Tries ever harder while that helps, and last of all together with other branches' views.
    /// Returns whether `deliver` took something.
    bool run();

    Track& track;
    const Framer& framer;
    Stretch around; ///< of the track: what is detected again
    Stretch asked;  ///< by the framer, counted from `around.first`
    const std::string& branch;
    Results& results;
    std::function<bool(const Symbols&, Framer::Result)> deliver;

private:
    bool with_other_branches(Symbols symbols);
};

} // namespace gr::leolink::dsp
