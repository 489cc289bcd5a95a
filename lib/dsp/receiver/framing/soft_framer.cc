#include "dsp/receiver/framing/soft_framer.h"

#include "dsp/receiver/framing/list_decoding.h"

namespace gr::leolink::dsp {

namespace {

constexpr int piece_symbols = 512; ///< more is cheaper, and later
constexpr int settling = 120;      ///< symbols that are awaited after a piece
constexpr int fringe = 40;         ///< symbols given beyond the signal's ends

// Shares of the symbols that are expected to be wrong. Above the first they are detected again,
// and above the second other branches try too. The cut-off of the ratios alone gives 3.4e-4.
constexpr double clean_errors = 3.6e-4, sure_errors = 5e-4;
constexpr double sure_snr = 10; ///< below this, sure symbols may come from a wrong clock

} // namespace

std::optional<Framer::Request> SoftFramer::follow(Index k, const Symbol& symbol)
{
    d_steady = std::exchange(d_level, symbol.level) == symbol.level && symbol.presence > 0
                   ? d_steady + 1
                   : 0;
    const Index first = *(d_first = d_first.value_or(k));
    if (k < first + piece_symbols + settling)
        return {};
    d_first = first + piece_symbols;
    return Request{{first, first + piece_symbols}, true};
}

/// A framing that is not scrambled may have a long run of one symbol.
bool SoftFramer::expects(Index /*k*/, Index lost_for) const
{
    return d_decides && d_steady > lost_for && d_steady < longest_run;
}

std::vector<Framer::Request> SoftFramer::rest(Index k) const
{
    return d_first ? std::vector<Request>{{{*d_first, k}, true}} : std::vector<Request>{};
}

Framer::Result SoftFramer::decode(Symbols& symbols, const Look& look) const
{
    const Stretch present = with_signal(symbols);
    const Stretch own{std::max(look.asked.first, present.first - fringe),
                      std::min(look.asked.last, present.last + fringe)};
    if (present.size() == 0 || own.size() <= 0)
        return {{}, HUGE_VALF};
    const double errors = expected_errors(symbols, present) / static_cast<double>(present.size());
    if (errors > clean_errors && look.effort != Effort::soft)
        return {{}, 0};
    const bool sure =
        errors < sure_errors && mean_of(part_of(symbols, present), &Symbol::snr) > sure_snr;
    soften_ruined(symbols, present);
    return {{}, 0, Unchecked{own, present, d_decides ? std::optional(sure) : std::nullopt}};
}

} // namespace gr::leolink::dsp
