#include "dsp/receiver/deframer.h"

namespace gr::leolink::dsp {

namespace {

// A stretch's doubt is -log of the probability that its best path is right. Raising any of these
// gives more frames, and more wrong ones.
constexpr float most_doubt = 3.8F;
constexpr float most_doubt_without_call_signs = 2; ///< and such a frame is never repaired

/// The cost that repairs may have. It falls faster than the doubt rises, because in heavy noise
/// few frames arrive to dilute the wrong ones.
float repair_budget(float doubt) { return 7 - 2 * doubt; }

struct Gap {
    int first, last;
};

Levels levels_of(const Symbols& symbols)
{
    Levels levels(symbols.size());
    std::transform(symbols.begin(), symbols.end(), levels.begin(), [](auto& s) { return s.level; });
    return levels;
}

float doubt_in(const Symbols& symbols, Gap gap)
{
    float doubt = 0;
    for (int k = gap.first; k < gap.last; ++k)
        doubt += symbols[k].doubt;
    return doubt;
}

/// The stretches between flags that are long enough for a frame.
std::vector<Gap> gaps_in(const Levels& levels, int from, int to)
{
    std::vector<Gap> gaps;
    FlagSpotter flags;
    int opened = -1;
    for (int k = std::max(from, 0); k < std::min<int>(to, levels.size()); ++k) {
        if (!flags.push(levels[k]))
            continue;
        if (opened >= 0 && k + 1 - flag_symbols - opened >= shortest_frame_symbols)
            gaps.push_back({opened, k + 1 - flag_symbols});
        opened = k + 1;
    }
    return gaps;
}

/// Tries sets of rivals that do not overlap, on one stretch of levels.
class Repair {
public:
    Repair(Levels& levels, Gap stretch, const Rivals& rivals) : d_levels(levels), d_stretch(stretch)
    {
        for (const Rival& rival : rivals)
            if (rival.last() > stretch.first && rival.first < stretch.last)
                d_rivals.push_back(&rival);
    }

    std::optional<Find> search(float budget)
    {
        std::vector<Choice> choices{{0, {}}};
        for (const Rival* rival : d_rivals) {
            for (std::size_t i = 0, count = choices.size(); i < count; ++i) {
                if (choices[i].cost + rival->cost > budget || overlaps(choices[i], *rival))
                    continue;
                choices.push_back(choices[i]);
                choices.back().cost += rival->cost;
                choices.back().rivals.push_back(rival);
            }
        }
        std::sort(choices.begin() + 1, choices.end(),
                  [](auto& a, auto& b) { return a.cost < b.cost; });
        for (auto choice = choices.begin() + 1; choice != choices.end(); ++choice)
            if (auto find = attempt(*choice))
                return find;
        return {};
    }

private:
    struct Choice {
        float cost;
        std::vector<const Rival*> rivals;
    };

    static bool overlaps(const Choice& choice, const Rival& rival)
    {
        return std::any_of(choice.rivals.begin(), choice.rivals.end(), [&](const Rival* other) {
            return other->first < rival.last() && rival.first < other->last();
        });
    }

    std::optional<Find> attempt(const Choice& choice)
    {
        Levels levels = d_levels;
        for (const Rival* rival : choice.rivals)
            std::copy(rival->levels.begin(), rival->levels.end(), levels.begin() + rival->first);
        for (const Gap gap :
             gaps_in(levels, d_stretch.first - flag_symbols - 1, d_stretch.last + flag_symbols)) {
            auto bytes = decode_frame(&levels[gap.first], &levels[gap.last]);
            if (bytes && has_call_signs(*bytes)) {
                d_levels = levels;
                return Find{std::move(*bytes), gap.first, gap.last, true};
            }
        }
        return {};
    }

    Levels& d_levels;
    Gap d_stretch;
    std::vector<const Rival*> d_rivals;
};

} // namespace

std::vector<Find> find_frames(Symbols& symbols, const Rivals& rivals)
{
    Levels levels = levels_of(symbols);
    std::vector<Find> finds;
    for (const Gap gap : gaps_in(levels, 0, levels.size())) {
        const float doubt = doubt_in(symbols, gap);
        if (auto bytes = decode_frame(&levels[gap.first], &levels[gap.last])) {
            if (doubt < (has_call_signs(*bytes) ? most_doubt : most_doubt_without_call_signs))
                finds.push_back({std::move(*bytes), gap.first, gap.last, false});
        } else if (auto find = Repair(levels, gap, rivals).search(repair_budget(doubt))) {
            finds.push_back(std::move(*find));
        }
    }
    for (const Find& find : finds)
        for (int k = find.first - flag_symbols; k < find.last + flag_symbols; ++k)
            symbols[k].level = levels[k];
    return finds;
}

float least_doubt(const Symbols& symbols)
{
    std::optional<float> least;
    for (const Gap gap : gaps_in(levels_of(symbols), 0, symbols.size()))
        least = std::min(least.value_or(1e9F), doubt_in(symbols, gap));
    return least.value_or(0);
}

} // namespace gr::leolink::dsp
