#include "dsp/receiver/framing/soft_symbols.h"

#include "dsp/smooth.h"

namespace gr::leolink::dsp {

namespace {

constexpr float cost_forgetting = 0.98F; ///< more judges offers better, and changes over later

/// A track on the wrong clock can be sure of its symbols too, but its SNR is low. So a symbol
/// costs its odds of being wrong, and this over the SNR.
constexpr float cost_of_noise = 0.03F;

/// Each judges itself, and one that fits the signal badly is too sure. So a lesser one must be far
/// surer.
constexpr float cost_of_a_lesser_branch = 3;

constexpr float worth_changing = 0.7F; ///< of the cost: a change may slip a symbol, or BPSK's sign

} // namespace

void SoftSymbols::offer(Symbols symbols, bool checked, Transmitter transmitter, const void* source)
{
    std::vector<float> costs(symbols.size());
    for (std::size_t k = 0; k < symbols.size() && !checked; ++k)
        costs[k] = 1 / (1 + std::exp(symbols[k].llr)) + cost_of_noise / (symbols[k].snr + 0.1F);
    for (float& cost : costs)
        cost *= transmitter.rank > 0 ? cost_of_a_lesser_branch : 1;
    smooth(costs, cost_forgetting);
    Merger& merger = d_mergers[d_merge == Merge::all ? "" : transmitter.branch];
    merger.offers.push_back({std::move(symbols), std::move(costs), std::move(transmitter), source});
}

SoftSymbols::Runs SoftSymbols::release(double time)
{
    Runs runs;
    for (auto& [name, merger] : d_mergers)
        merger.release(time, runs);
    return runs;
}

void SoftSymbols::Merger::release(double time, Runs& runs)
{
    constexpr double same_symbol = 0.5; // starts that are closer than this
    constexpr double longest_gap = 4;   // within a burst
    const Offer* last = nullptr;
    while (true) {
        for (Offer& offer : offers)
            while (offer.next < offer.symbols.size() &&
                   offer.symbols[offer.next].start < released + same_symbol)
                ++offer.next;
        offers.remove_if([](const Offer& offer) { return offer.next == offer.symbols.size(); });

        const auto start = [](const Offer& offer) { return offer.symbols[offer.next].start; };
        const Offer* best = nullptr;
        for (const Offer& offer : offers)
            if (!best || start(offer) < start(*best))
                best = &offer;
        if (!best || start(*best) >= time)
            return;
        const auto cost = [&](const Offer& offer) {
            return offer.costs[offer.next] * (offer.source == source ? worth_changing : 1);
        };
        const double latest = start(*best) + 1;
        for (const Offer& offer : offers)
            if (start(offer) < latest - 0.1 && cost(offer) < cost(*best))
                best = &offer;
        if (const bool gap = start(*best) > released + longest_gap; gap || best != last)
            runs.push_back({{}, best->transmitter, gap});
        runs.back().symbols.push_back(best->symbols[best->next]);
        released = start(*best);
        last = best;
        source = best->source;
    }
}

} // namespace gr::leolink::dsp
