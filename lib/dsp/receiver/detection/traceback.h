#pragma once

#include "dsp/receiver/symbol.h"

namespace gr::leolink::dsp {

/// How a survivor came to be, at one step of a Viterbi search.
struct Merge {
    int winner; ///< survivors of the step before
    int loser;
    float margin; ///< of log-likelihood between them
    std::uint8_t level;
};

/// Follows the best path back from `survivor`, and sets each symbol's level, margin and doubt.
/// Returns the paths that lost to it narrowly. `merge_at(step, survivor)` gives a Merge.
template <class MergeAt>
Alternatives trace_back(Symbols& symbols, int survivor, MergeAt merge_at)
{
    const int count = symbols.size();
    std::vector<Merge> path(count);
    for (int k = count - 1; k >= 0; --k) {
        path[k] = merge_at(k, survivor);
        survivor = path[k].winner;
        symbols[k].level = path[k].level;
        symbols[k].llr = surest_llr;
        symbols[k].doubt = 0;
    }

    constexpr int longest_alternative = 64;
    Alternatives alternatives;
    for (int end = 1; end < count; ++end) {
        if (!(path[end].margin < surest_llr))
            continue;
        Levels backwards;
        int k = end - 1;
        for (int other = path[end].loser;
             k >= 0 && k >= end - longest_alternative && other != path[k + 1].winner; --k) {
            const Merge merge = merge_at(k, other);
            other = merge.winner;
            if (merge.level != path[k].level)
                symbols[k].llr = std::min(symbols[k].llr, path[end].margin);
            if (merge.level != path[k].level || !backwards.empty())
                backwards.push_back(merge.level);
        }
        for (; !backwards.empty() && backwards.back() == path[k + 1].level; ++k)
            backwards.pop_back();
        if (!backwards.empty()) {
            alternatives.push_back(
                {path[end].margin, k + 1, {backwards.rbegin(), backwards.rend()}});
            symbols[k + 1].doubt += std::log1p(std::exp(-path[end].margin));
        }
    }
    return alternatives;
}

} // namespace gr::leolink::dsp
