#include "dsp/receiver/framing/list_decoding.h"

#include <queue>

namespace gr::leolink::dsp {

namespace {

constexpr std::size_t most_paths = 600; ///< bounds the work

// A symbol is erased if its misfit exceeds both of these. Lower ones take noise for damage.
constexpr float erased_misfit = 0.12F;  ///< of the signal's energy
constexpr float erased_over_median = 8; ///< Gaussian noise passes this less than once in 100,000

// Fillings are tried only if the other symbols are all but sure. More of them mend worse damage,
// and a frame that is beyond mending comes out wrong once in 32,768 / most_fillings times.
constexpr std::size_t most_erasures = 14, most_fillings = 128;
constexpr float most_doubt_beside_erasures = 0.05F;

/// The log-likelihood of changing an erased symbol. What is left of it still tells a little.
float erasure_cost(float misfit) { return std::min(0.4F + 0.4F / misfit, 3.5F); }
constexpr float erasure_budget = 6;

/// A set of alternatives that do not overlap: the last of them, and the set of those before it.
struct Choice {
    float cost;
    int part, rest;
};

/// Offers the `most` cheapest sets that fit the budget, in order, until one is taken or declined.
///
/// With the alternatives sorted, each set leads to two dearer ones: with its last replaced by the
/// next, and with the next added. That reaches every set once.
Verdict try_sets(const Alternatives& all, Stretch stretch, float budget, std::size_t most,
                 Levels& levels, const std::function<Verdict(const Levels&, float)>& judge)
{
    std::vector<const Alternative*> parts;
    for (const Alternative& one : all)
        if (one.last() > stretch.first && one.first < stretch.last && one.cost <= budget)
            parts.push_back(&one);
    std::stable_sort(parts.begin(), parts.end(),
                     [](auto* a, auto* b) { return a->cost < b->cost; });

    std::vector<Choice> choices{{0, -1, -1}};
    std::priority_queue<std::pair<float, int>> queue;
    const auto extend = [&](int rest, std::size_t part) {
        const auto clashes = [&] {
            for (int c = rest; c > 0; c = choices[c].rest)
                if (const Alternative& other = *parts[choices[c].part];
                    other.first < parts[part]->last() && parts[part]->first < other.last())
                    return true;
            return false;
        };
        while (part < parts.size() && clashes())
            ++part;
        if (part == parts.size() || choices[rest].cost + parts[part]->cost > budget)
            return;
        choices.push_back({choices[rest].cost + parts[part]->cost, static_cast<int>(part), rest});
        queue.emplace(-choices.back().cost, choices.size() - 1);
    };
    const Levels best = levels;
    for (extend(0, 0); !queue.empty() && most-- > 0; levels = best) {
        const int chosen = queue.top().second;
        queue.pop();
        for (int c = chosen; c > 0; c = choices[c].rest) {
            const Alternative& part = *parts[choices[c].part];
            std::copy(part.levels.begin(), part.levels.end(), levels.begin() + part.first);
        }
        const Choice choice = choices[chosen];
        if (const Verdict verdict = judge(levels, choice.cost); verdict != Verdict::wrong) {
            levels = verdict == Verdict::right ? levels : best;
            return verdict;
        }
        extend(choice.rest, choice.part + 1);
        extend(chosen, choice.part + 1);
    }
    return Verdict::wrong;
}

/// A change of each ruined symbol and of its neighbours. None if there are too many, or the rest
/// are in doubt.
Alternatives erasures_in(const Symbols& symbols, Stretch stretch)
{
    const float limit = erasure_limit(symbols, stretch);

    Alternatives changes;
    std::size_t erased = 0;
    float doubt = 0;
    for (Index k = stretch.first; k < stretch.last; ++k) {
        const Symbol& symbol = symbols[k];
        erased += symbol.misfit > limit;
        if (std::max({symbols[k - 1].misfit, symbol.misfit, symbols[k + 1].misfit}) > limit)
            changes.push_back({erasure_cost(symbol.misfit), int(k), Levels(1, !symbol.level)});
        else if (changes.empty() || k > changes.back().first + 2)
            doubt += symbol.doubt * (symbols[k + 2].misfit <= limit);
    }
    return erased > most_erasures || doubt > most_doubt_beside_erasures ? Alternatives{} : changes;
}

} // namespace

Symbols part_of(const Symbols& symbols, Stretch part)
{
    const Index last = std::clamp<Index>(part.last, 0, symbols.size());
    return {symbols.begin() + std::clamp<Index>(part.first, 0, last), symbols.begin() + last};
}

Stretch with_signal(const Symbols& symbols)
{
    constexpr float least_presence = 0.3F;
    Stretch stretch{0, static_cast<Index>(symbols.size())};
    while (stretch.size() > 0 && symbols[stretch.first].presence < least_presence)
        ++stretch.first;
    while (stretch.size() > 0 && symbols[stretch.last - 1].presence < least_presence)
        --stretch.last;
    return stretch;
}

double expected_errors(const Symbols& symbols, Stretch stretch)
{
    double sum = 0;
    for (Index k = stretch.first; k < stretch.last; ++k)
        sum += 1 / (1 + std::exp(symbols[k].llr));
    return sum;
}

float erasure_limit(const Symbols& symbols, Stretch stretch)
{
    std::vector<float> misfits;
    for (Index k = stretch.first; k < stretch.last; ++k)
        misfits.push_back(symbols[k].misfit);
    const auto median = misfits.begin() + misfits.size() / 2;
    std::nth_element(misfits.begin(), median, misfits.end());
    return std::max(erased_misfit, erased_over_median * *median);
}

void soften_ruined(Symbols& symbols, Stretch present)
{
    const float limit = erasure_limit(symbols, present);
    for (std::size_t k = 0; k + 1 < symbols.size(); ++k)
        if (std::max(symbols[k].misfit, symbols[k + 1].misfit) > limit)
            symbols[k].llr = std::min(symbols[k].llr, erasure_cost(symbols[k].misfit));
}

float doubt_in(const Symbols& symbols, Stretch stretch)
{
    float doubt = 0;
    for (Index k = stretch.first; k < stretch.last; ++k)
        doubt += symbols[k].doubt;
    return doubt;
}

bool list_decode(const Symbols& symbols, Stretch stretch, const Alternatives& alternatives,
                 float budget, Levels& levels,
                 const std::function<Verdict(const Levels&, float cost)>& judge)
{
    const auto filled = [&](const Levels& tried, float /*cost*/) {
        return judge(tried, HUGE_VALF);
    };
    return try_sets(alternatives, stretch, budget, most_paths, levels, judge) == Verdict::right ||
           try_sets(erasures_in(symbols, stretch), stretch, erasure_budget, most_fillings, levels,
                    filled) == Verdict::right;
}

} // namespace gr::leolink::dsp
