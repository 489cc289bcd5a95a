#include "dsp/receiver/framing/list_decoding.h"

namespace gr::leolink::dsp {

namespace {

/// The log-likelihood that a repair may cost. More gives more frames, and more wrong ones. It
/// falls faster than the doubt rises, because in heavy noise few frames dilute the wrong ones.
float repair_budget(float doubt) { return 7 - 2 * doubt; }
constexpr std::size_t most_paths = 256; ///< bounds the work; the budget rarely leaves so many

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

struct Choice {
    float cost;
    std::vector<const Alternative*> parts;

    bool overlaps(const Alternative& other) const
    {
        return std::any_of(parts.begin(), parts.end(), [&](const Alternative* part) {
            return part->first < other.last() && other.first < part->last();
        });
    }
};

/// The `most` cheapest sets of alternatives that do not overlap and fit the budget, in order.
std::vector<Choice> choices_within(float budget, std::size_t most, const Alternatives& alternatives,
                                   Stretch stretch)
{
    const auto cheaper = [](const Choice& a, const Choice& b) { return a.cost < b.cost; };
    std::vector<Choice> choices{{0, {}}};
    for (const Alternative& next : alternatives) {
        if (next.last() <= stretch.first || next.first >= stretch.last)
            continue;
        const std::size_t count = choices.size();
        for (std::size_t i = 0; i < count && choices[i].cost + next.cost <= budget; ++i) {
            if (choices[i].overlaps(next))
                continue;
            choices.push_back(choices[i]);
            choices.back().cost += next.cost;
            choices.back().parts.push_back(&next);
        }
        std::inplace_merge(choices.begin(), choices.begin() + count, choices.end(), cheaper);
        choices.resize(std::min(choices.size(), most + 1));
    }
    choices.erase(choices.begin());
    return choices;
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
                 Levels& levels, const std::function<bool(const Levels&, bool filled)>& passes)
{
    const Levels best = levels;
    bool filled = false;
    const auto accepted = [&](const Choice& choice) {
        for (const Alternative* part : choice.parts)
            std::copy(part->levels.begin(), part->levels.end(), levels.begin() + part->first);
        if (passes(levels, filled))
            return true;
        levels = best;
        return false;
    };
    const auto paths = choices_within(repair_budget(doubt_in(symbols, stretch)), most_paths,
                                      alternatives, stretch);
    if (std::any_of(paths.begin(), paths.end(), accepted))
        return true;

    filled = true;
    const Alternatives erasures = erasures_in(symbols, stretch);
    const auto fillings = choices_within(erasure_budget, most_fillings, erasures, stretch);
    return std::any_of(fillings.begin(), fillings.end(), accepted);
}

} // namespace gr::leolink::dsp
