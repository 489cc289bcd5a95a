#pragma once

#include "dsp/receiver/acquisition/acquisition.h"
#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/front_end/channeliser.h"
#include "dsp/receiver/synchronisation/carrier.h"

#include <functional>
#include <memory>

namespace gr::leolink::dsp {

/// One way from a candidate to symbols.
struct Branch {
    std::string name;

    /// What a candidate without a sure clock line needs. Lower finds weaker bursts, and wastes
    /// more time on noise.
    float least_coherence;

    std::function<std::unique_ptr<Detector>()> detector;
    std::function<SyncState(const Candidate&)> prior;
    std::function<std::optional<Carrier>(const Symbols&, Detector&)> carrier;

    /// The middle of a frame's tones, if it has tones and their place is known.
    std::function<double(const Symbols&)> tone_centre = [](const Symbols&) { return NAN; };

    int rank = 0; ///< among all the branches of its lane; 0 is the best
};

/// A stream, how bursts are found in it, and the branches that may follow them, the best first.
struct Chain {
    const Stream* stream;
    std::shared_ptr<Acquisition> acquisition;
    std::vector<Branch> branches;

    /// Where the stream comes from, unless it is the audio itself.
    const Lane* lane = nullptr;

    /// Whether it just now hears more than the chains before it, though later and at more cost.
    std::function<bool()> more_sensitive = [] { return false; };
};

} // namespace gr::leolink::dsp
