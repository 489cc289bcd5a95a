// What the parts of the receiver tell each other.
//
// Time is counted in nominal symbols from the start of the stream, and frequency in cycles for
// each nominal symbol, so that nothing here depends on the baud.
#pragma once

#include "dsp/afsk/hdlc.h"

#include <algorithm>

namespace gr::leolink::dsp {

/// One symbol of a burst.
struct Symbol {
    // Where it is expected, from the burst's Sync.
    double start;
    float period;
    float h;       ///< the tones' spacing, in cycles over this symbol
    float tone;    ///< the tones' centre on an FM carrier, in cycles over this symbol
    float carrier; ///< the FM carrier, or the tones' centre where there is none

    // What a detector made of it.
    std::uint8_t level;
    float margin;    ///< log-likelihood ratio against the other level
    float doubt;     ///< its share of -log(probability that the whole path is right)
    float amplitude; ///< these three are averaged over the symbols around
    float noise;
    float snr;

    /// The tone's offset from the centre, in cycles over this symbol.
    float deviation() const { return level ? h / 2 : -h / 2; }
};

using Symbols = std::vector<Symbol>;

/// A stretch in which the next likeliest path differs from the chosen one.
struct Rival {
    float cost; ///< log-likelihood ratio in favour of the chosen path
    int first;
    Levels levels;

    int last() const { return first + static_cast<int>(levels.size()); }
};

using Rivals = std::vector<Rival>;

/// Rivals that are less likely than this, in log-likelihood, are not worth tracing.
constexpr float rival_limit = 8;

enum class Effort {
    quick,     ///< tracking needs only fair decisions
    thorough,  ///< for a frame that has failed its FCS
    forgiving, ///< thorough, and allows jumps in the tones' phase: a click can pass for one
};

/// Replaces each value by a two-sided exponential average; `keep` is the decay for each step.
template <class T>
void smooth(std::vector<T>& values, float keep)
{
    if (values.empty())
        return;
    std::vector<T> ahead(values.size());
    std::vector<float> weights(values.size());
    const T zero = values[0] * 0.0F;
    T sum = zero;
    float weight = 0;
    for (std::size_t k = values.size(); k-- > 0;) {
        ahead[k] = sum;
        weights[k] = weight;
        sum = (sum + values[k]) * keep;
        weight = (weight + 1) * keep;
    }
    sum = zero;
    weight = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
        sum = sum * keep + values[k];
        weight = weight * keep + 1;
        values[k] = (sum + ahead[k]) * (1 / (weight + weights[k]));
    }
}

} // namespace gr::leolink::dsp
