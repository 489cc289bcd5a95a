// What the stages of the receiver tell each other.
//
// Time is counted in nominal symbols from the start of the stream, and frequency in cycles for
// each nominal symbol, so that no stage depends on the baud.
#pragma once

#include "dsp/basics.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace gr::leolink::dsp {

using Bytes = std::vector<std::uint8_t>;

/// Line levels, one for each symbol: 0 is the lower tone and 1 the higher.
using Levels = std::vector<std::uint8_t>;

/// Log-likelihood ratios are cut off here. More lets a list decoder search longer, to little gain.
constexpr float surest_llr = 8;

/// Samples are kept for this many symbols, which is how long a frame can be.
constexpr int history_symbols = 35'000;

enum class Effort {
    quick,     ///< tracking needs only fair decisions
    thorough,  ///< for a frame that has failed its check
    forgiving, ///< thorough, and allows jumps in the tones' phase: a click can pass for one
    soft,      ///< for a code or an outside deframer: each symbol's ratio comes from all paths
};

/// What a receiver leaves undone when it has fallen behind.
enum class Haste {
    none,
    some, ///< signals that show no framing get little patience, and no second pass
    most, ///< only the best branch runs, with no second pass at all
};

/// A frame may hold so many symbols that are all alike, or be lost in a fade for as long.
constexpr int longest_run = 2200;

/// One symbol of a burst.
struct Symbol {
    // Where synchronisation expects it.
    double start;
    float period;
    float h;       ///< the tones' spacing, in cycles over this symbol
    float tone;    ///< the tones' centre on an FM carrier, in cycles over this symbol
    float carrier; ///< the FM carrier, or the tones' centre where there is none

    // What detection made of it.
    float wander; ///< of the carrier, where that is too fast for synchronisation
    std::uint8_t level;
    float llr;       ///< log-likelihood ratio in favour of that level
    float doubt;     ///< its share of -log(probability that the whole path is right)
    float misfit;    ///< the energy that the model leaves unexplained, over that of the signal
    float phase;     ///< at its start, what the detector follows besides: see each detector
    float amplitude; ///< these three are averaged over the symbols around
    float noise;
    float snr;
    float presence; ///< of a signal by that SNR, from 0 for noise to 1

    /// The tone's offset from the centre, in cycles over this symbol.
    float deviation() const { return level ? h / 2 : -h / 2; }
};

using Symbols = std::vector<Symbol>;

/// A list-Viterbi alternative: a stretch in which another likely path differs from the best.
struct Alternative {
    float cost; ///< log-likelihood ratio in favour of the best path
    int first;
    Levels levels;

    int last() const { return first + static_cast<int>(levels.size()); }
};

using Alternatives = std::vector<Alternative>;

template <class Field>
double mean_of(const Symbols& symbols, Field field)
{
    double sum = 0;
    for (const Symbol& symbol : symbols)
        sum += std::invoke(field, symbol);
    return sum / symbols.size();
}

/// How sure the sum modulo 2 of two symbols is, from how sure each is.
inline float llr_of_parity(float a, float b)
{
    return std::min(a, b) + std::log((1 + std::exp(-a - b)) / (1 + std::exp(-std::abs(a - b))));
}

inline Levels levels_of(const Symbols& symbols)
{
    Levels levels(symbols.size());
    std::transform(symbols.begin(), symbols.end(), levels.begin(), [](auto& s) { return s.level; });
    return levels;
}

} // namespace gr::leolink::dsp
