#pragma once

#include "dsp/receiver/detection/detector.h"

#include <utility>

namespace gr::leolink::dsp {

constexpr int most_survivors = 128; ///< of any search

/// How a survivor came to be, at one step of a Viterbi search.
struct Merge {
    int winner; ///< survivors of the step before
    int loser;
    float margin; ///< of log-likelihood between them
    std::uint8_t level;
};

/// The merges of a trellis whose state is a shift register of levels, the newest in bit 0.
struct ShiftMerges {
    const std::vector<float>& margins; ///< for each step and state: the lead of oldest level 0
    int states;
    int level_bit; ///< which bit of the state is the step's own level

    Merge operator()(int k, int state) const
    {
        const float margin = margins[k * states + state];
        const int winner = state / 2 + (margin >= 0 ? 0 : states / 2);
        return {winner, winner ^ states / 2, std::abs(margin),
                static_cast<std::uint8_t>(state >> level_bit & 1)};
    }
};

/// Sets each symbol's level and ratio from all paths. Going back, every survivor's probability is
/// split between the two that merged into it, by their margin: the backward half of BCJR.
template <class MergeAt>
void weigh_all_paths(Symbols& symbols, int survivor, MergeAt merge_at)
{
    constexpr float negligible = 2e-5F;
    constexpr float calibration = 0.88F; // paths that were dropped early would have added doubt
    std::vector<std::pair<int, float>> shares{{survivor, 1.0F}};
    std::array<float, most_survivors> earlier{};
    std::vector<int> reached;
    const auto add = [&](int to, float share) {
        if (earlier[to] == 0 && share > negligible)
            reached.push_back(to);
        else if (earlier[to] == 0)
            return;
        earlier[to] += share;
    };
    for (int k = symbols.size() - 1; k >= 0; --k) {
        std::array<float, 2> of_level{1e-9F, 1e-9F};
        for (const auto& [one, share] : shares) {
            const Merge merge = merge_at(k, one);
            const float lost =
                merge.margin < 2 * surest_llr ? share / (1 + std::exp(merge.margin)) : 0;
            of_level[merge.level] += share;
            add(merge.winner, share - lost);
            add(merge.loser, lost);
        }
        shares.clear();
        for (const int one : reached)
            shares.emplace_back(one, std::exchange(earlier[one], 0));
        reached.clear();
        symbols[k].level = of_level[1] > of_level[0];
        symbols[k].llr =
            std::min(calibration * std::abs(std::log(of_level[1] / of_level[0])), surest_llr);
    }
}

/// Follows the best path back from `survivor`, and sets each symbol's level, ratio and doubt.
/// Where a repair may follow, returns the paths that lost to it narrowly.
/// `merge_at(step, survivor)` gives a Merge.
template <class MergeAt>
Alternatives trace_back(Symbols& symbols, int best, Effort effort, MergeAt merge_at)
{
    const int count = symbols.size();
    std::vector<Merge> path(count);
    for (int k = count - 1, survivor = best; k >= 0; --k) {
        path[k] = merge_at(k, survivor);
        survivor = path[k].winner;
        symbols[k].level = path[k].level;
        symbols[k].llr = surest_llr;
        symbols[k].doubt = 0;
    }

    constexpr int longest_alternative = 64;
    const bool for_repair = effort == Effort::thorough || effort == Effort::forgiving;
    Alternatives alternatives;
    Levels backwards;
    for (int end = 1; end < count; ++end) {
        if (!(path[end].margin < surest_llr))
            continue;
        backwards.clear();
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
        if (backwards.empty())
            continue;
        symbols[k + 1].doubt += std::log1p(std::exp(-path[end].margin));
        if (for_repair)
            alternatives.push_back(
                {path[end].margin, k + 1, {backwards.rbegin(), backwards.rend()}});
    }
    if (effort == Effort::soft)
        weigh_all_paths(symbols, best, merge_at);
    return alternatives;
}

} // namespace gr::leolink::dsp
