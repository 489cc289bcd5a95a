#include "dsp/receiver/framing/combining.h"

namespace gr::leolink::dsp {

namespace {

/// Of each ratio. Both have seen the same noise, so their plain sum would be too sure.
constexpr float weight = 0.7F;

constexpr double least_agreement = 0.9; ///< of the symbols; fewer are another stretch or signal
constexpr float same_error = 0.2F; ///< neighbours whose ratios are this near are wrong together

float signed_llr(const Symbol& symbol) { return symbol.level ? symbol.llr : -symbol.llr; }

Alternatives alternatives_in(Symbols& symbols)
{
    Alternatives all;
    for (int k = 0; k < static_cast<int>(symbols.size()); ++k) {
        Symbol& symbol = symbols[k];
        symbol.doubt = 0;
        if (symbol.llr >= weight * surest_llr)
            continue;
        if (all.empty() || all.back().last() < k ||
            std::abs(all.back().cost - symbol.llr) > same_error) {
            all.push_back({symbol.llr, k, {}});
            symbol.doubt = std::log1p(std::exp(-symbol.llr));
        }
        all.back().levels.push_back(!symbol.level);
    }
    return all;
}

} // namespace

std::optional<Combined> combine(const Symbols& own, const Symbols& other)
{
    Symbols symbols = own;
    std::size_t agreed = 0;
    auto beside = other.begin();
    for (Symbol& symbol : symbols) {
        while (beside != other.end() && beside->start < symbol.start - 0.5)
            ++beside;
        if (beside == other.end() || beside->start > symbol.start + 0.5)
            continue;
        agreed += beside->level == symbol.level;
        const float sum = weight * (signed_llr(symbol) + signed_llr(*beside));
        symbol.level = sum == 0 ? symbol.level : sum > 0;
        symbol.llr = std::min(std::abs(sum), surest_llr);
    }
    if (static_cast<double>(agreed) < least_agreement * static_cast<double>(own.size()))
        return {};
    Alternatives alternatives = alternatives_in(symbols);
    return Combined{std::move(symbols), std::move(alternatives)};
}

} // namespace gr::leolink::dsp
