#include "dsp/receiver/stream.h"

#include "dsp/mixer.h"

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

bool Stream::silent(Index first, Index count) const
{
    const Index from = std::max(first, samples.begin());
    const Index to = std::min(first + count, samples.end());
    return from >= to || all_zero(samples.at(from), to - from);
}

Samples Stream::read(const Symbols& symbols, int points, const SincFilter& filter) const
{
    // Chunks are placed one by one, so the symbols need not be in perfect order.
    const auto [earliest, latest] = std::minmax_element(
        symbols.begin(), symbols.end(), [](auto& a, auto& b) { return a.start < b.start; });
    const Index first = static_cast<Index>(std::floor(earliest->start * rate)) - filter.reach();
    const Index last = static_cast<Index>((latest->start + 2) * rate) + filter.reach();
    Samples mixed = copy(first, last - first);

    constexpr std::size_t run = 4; // symbols over which the carrier is taken as constant
    Mixer mixer(0);
    for (std::size_t k = 0, done = 0; k < symbols.size(); k += run) {
        const std::size_t end = std::min(k + run, symbols.size());
        const auto to =
            end == symbols.size()
                ? mixed.size()
                : std::clamp<std::size_t>(std::llround(symbols[end].start * rate) - first, done,
                                          mixed.size());
        const double carrier = double{symbols[k].carrier} + symbols[k].wander +
                               symbols[end - 1].carrier + symbols[end - 1].wander;
        mixer.tune(-carrier / 2 / rate);
        mixer.mix(&mixed[done], to - done, &mixed[done]);
        done = to;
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

void Stream::append(const Samples& more)
{
    std::copy(more.begin(), more.end(), samples.extend(more.size()));
    forget_old();
}

void Stream::forget_old()
{
    // Most streams are silent most of the time, and zeros need not be kept.
    if (!silent(d_looked, samples.end() - d_looked))
        d_sounds_until = samples.end();
    d_looked = samples.end();
    const Index oldest = samples.end() - Index{history_symbols} * rate;
    samples.forget_before(d_sounds_until < oldest ? samples.end() : oldest);
}

const SincFilter& tone_filter()
{
    static const SincFilter filter(0.3, 0.7, 52);
    return filter;
}

} // namespace gr::leolink::dsp
