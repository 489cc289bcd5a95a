#pragma once

#include "dsp/receiver/synchronisation/carrier.h"

#include <list>
#include <optional>

namespace gr::leolink::dsp {

/// What a branch has measured of a transmitter, over some of its symbols.
struct Transmitter {
    std::string branch;
    double snr;
    double tone_centre;             ///< zero for direct FSK; NaN without tones
    std::optional<Carrier> carrier; ///< none for audio
};

/// Merges what several bursts make of the same signal into one run of symbols, for a framer
/// outside the receiver. Each symbol comes once and in order, from the surest offer that has it.
class SoftSymbols {
public:
    /// Offers are awaited for this many symbols. Fewer would miss a burst that is acquired late.
    static constexpr int delay = 2048;

    struct Run {
        Symbols symbols;
        Transmitter transmitter;
        bool starts_burst;
    };
    using Runs = std::vector<Run>;

    /// `checked` symbols have passed a frame's check. `source` tells the bursts apart.
    void offer(Symbols symbols, bool checked, Transmitter transmitter, const void* source);

    /// The symbols that start before `time`.
    Runs release(double time);

private:
    struct Offer {
        Symbols symbols;
        std::vector<float> costs; ///< for each symbol, how poor the offer is around it
        Transmitter transmitter;
        const void* source;
        std::size_t next = 0;
    };

    std::list<Offer> d_offers;
    const void* d_source = nullptr; ///< of the last symbol
    double d_released = -1e9;       ///< its start
};

} // namespace gr::leolink::dsp
