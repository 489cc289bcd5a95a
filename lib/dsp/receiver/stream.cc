#include "dsp/receiver/stream.h"

#include <array>
#include <utility>

namespace gr::leolink::dsp {

Samples Stream::copy(Index first, Index count) const
{
    Samples out(count);
    const Index from = std::max(first, samples.begin());
    const Index to = std::min(first + count, samples.end());
    if (from < to)
        std::copy(samples.at(from), samples.at(to), out.begin() + (from - first));
    return out;
}

Samples Stream::read(const Symbols& symbols, int points, const SincFilter& filter) const
{
    // Chunks are placed one by one, so the symbols need not be in perfect order.
    const auto [earliest, latest] = std::minmax_element(
        symbols.begin(), symbols.end(), [](auto& a, auto& b) { return a.start < b.start; });
    const Index first = static_cast<Index>(std::floor(earliest->start * rate)) - filter.reach();
    const Index last = static_cast<Index>((latest->start + 2) * rate) + filter.reach();
    Samples mixed = copy(first, last - first);

    constexpr Index run = 32; // samples over which the carrier is taken as constant
    const double symbols_per_sample = static_cast<double>(symbols.size()) / mixed.size();
    std::array<Sample, run> turns;
    turns.fill(1);
    double cycles = 0, tabulated = 0;
    for (Index from = 0; from < last - first; from += run) {
        const Index to = std::min(from + run, last - first);
        const double frequency = symbols[(from + to) * symbols_per_sample / 2].carrier / rate;
        if (frequency != std::exchange(tabulated, frequency)) {
            const Sample step = phasor(-frequency);
            for (Index i = 1; i < run; ++i)
                turns[i] = turns[i - 1] * step;
        }
        const Sample turn = phasor(-cycles);
        for (Index i = 0; i < to - from; ++i)
            mixed[from + i] *= turn * turns[i];
        cycles += frequency * run;
    }

    std::vector<double> positions(symbols.size() * points);
    double* next = positions.data();
    for (const Symbol& symbol : symbols) {
        const double spacing = symbol.period * (static_cast<double>(rate) / points);
        for (int i = 0; i < points; ++i)
            *next++ = symbol.start * rate - first + (i + 0.5) * spacing;
    }
    Samples out(positions.size());
    filter.at(mixed.data(), positions.data(), positions.size(), out.data());
    return out;
}

void Stream::forget_old()
{
    samples.forget_before(samples.end() - Index{longest_frame_symbols} * 5 / 4 * rate);
}

const SincFilter& tone_filter()
{
    static const SincFilter filter(0.3, 0.7, 52);
    return filter;
}

} // namespace gr::leolink::dsp
