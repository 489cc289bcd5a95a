#include "dsp/receiver/framing/soft_symbols.h"

namespace gr::leolink::dsp {

void SoftSymbols::offer(Symbols symbols, bool checked)
{
    float errors = checked ? -1 : 0;
    for (const Symbol& symbol : symbols)
        errors += 1 / (1 + std::exp(symbol.llr)) / symbols.size();
    d_offers.push_back({std::move(symbols), errors});
}

void SoftSymbols::release(double time, Symbols& out)
{
    constexpr double same_symbol = 0.5; // starts that are closer than this
    while (true) {
        for (Offer& offer : d_offers)
            while (offer.next < offer.symbols.size() &&
                   offer.symbols[offer.next].start < d_released + same_symbol)
                ++offer.next;
        d_offers.remove_if([](const Offer& offer) { return offer.next == offer.symbols.size(); });

        const auto start = [](const Offer& offer) { return offer.symbols[offer.next].start; };
        const Offer* best = nullptr;
        for (const Offer& offer : d_offers)
            if (!best || start(offer) < start(*best))
                best = &offer;
        if (!best || start(*best) >= time)
            return;
        const double latest = start(*best) + 1;
        for (const Offer& offer : d_offers)
            if (start(offer) < latest - 0.1 && offer.errors < best->errors)
                best = &offer;
        out.push_back(best->symbols[best->next]);
        d_released = out.back().start;
    }
}

} // namespace gr::leolink::dsp
