#pragma once

#include "dsp/receiver/synchronisation/carrier.h"

#include <list>
#include <map>
#include <optional>

namespace gr::leolink::dsp {

/// What a branch has measured of a transmitter, over some of its symbols.
struct Transmitter {
    std::string branch;
    int rank; ///< of that branch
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

    enum class Merge {
        all,       ///< into one run
        by_branch, ///< into one for each branch, for a deframer whose check can choose
    };

    explicit SoftSymbols(Merge merge) : d_merge(merge) {}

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

    struct Merger {
        void release(double time, Runs& runs);

        std::list<Offer> offers;
        const void* source = nullptr; ///< of the last symbol
        double released = -1e9;       ///< its start
    };

    Merge d_merge;
    std::map<std::string, Merger> d_mergers;
};

} // namespace gr::leolink::dsp
