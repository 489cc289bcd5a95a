#pragma once

#include "dsp/receiver/acquisition/acquisition.h"
#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/framing/framer.h"
#include "dsp/receiver/synchronisation/carrier.h"

#include <functional>
#include <memory>

namespace gr::leolink::dsp {

using Framers = std::vector<std::unique_ptr<Framer>>;

/// One way from a candidate to frames.
struct Branch {
    std::string name;

    /// What a candidate without a sure clock line needs. Lower finds weaker bursts, and wastes
    /// more time on noise.
    float least_coherence;

    std::function<std::unique_ptr<Detector>()> detector;
    std::function<SyncState(const Candidate&)> prior;

    /// The middle of a frame's tones, and its carrier.
    std::function<double(const Symbols&)> tone_centre;
    std::function<std::optional<Carrier>(const Symbols&, Detector&)> carrier;

    std::function<Framers()> framers = {};
    bool hears_hiss = false; ///< in audio it does; a lane of IQ is silent without a signal
};

/// A stream, how bursts are found in it, and the branches that may follow them, the best first.
struct Chain {
    const Stream& stream;
    std::unique_ptr<Acquisition> acquisition;
    std::vector<Branch> branches;

    /// Whether it is just now the more sensitive chain, though dearer and later than those before.
    std::function<bool()> rescues = [] { return false; };
};

} // namespace gr::leolink::dsp
