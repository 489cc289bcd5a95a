#pragma once

#include "dsp/receiver/symbol.h"

#include <list>

namespace gr::leolink::dsp {

/// Merges what several bursts make of the same signal into one run of symbols, for a framer
/// outside the receiver. Each symbol comes once and in order, from the surest offer that has it.
class SoftSymbols {
public:
    /// Offers are awaited for this many symbols. Fewer would miss a burst that is acquired late.
    static constexpr int delay = 1536;

    /// `checked` symbols have passed a frame's check.
    void offer(Symbols symbols, bool checked);

    /// Appends the symbols that start before `time`.
    void release(double time, Symbols& out);

private:
    struct Offer {
        Symbols symbols;
        float errors; ///< the share of them that is expected to be wrong
        std::size_t next = 0;
    };

    std::list<Offer> d_offers;
    double d_released = -1e9; ///< the start of the last symbol
};

} // namespace gr::leolink::dsp
