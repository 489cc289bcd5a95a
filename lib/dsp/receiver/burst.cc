#include "dsp/receiver/burst.h"

#include "dsp/receiver/deframer.h"

#include <utility>

namespace gr::leolink::dsp {

namespace {

/// How late a burst may be sighted, against the cost of a false one.
constexpr int most_chunks_back = 10;
constexpr float least_presence = 0.25F; ///< to go further back

constexpr int unsettled = 8; ///< symbols at the end of a track that the next chunk may change
constexpr int surround = 40; ///< symbols detected again on each side of a frame

// A frame that fails is detected again, a few times at most, while each pass raises the SNR and
// the frame is not beyond hope. More patience finds few frames more, at much CPU time.
constexpr int second_passes = 5;
constexpr float least_gain = 1.01F;
constexpr float hopeless_doubt = 24;  ///< after the first pass; the later ones are less patient
constexpr float forgiving_snr = 3.6F; ///< below this, noise explains a failure well enough

// How far a sighting may lie from a track and be the same transmitter: about the scout's errors.
constexpr double same_time = 0.2, same_period = 0.002, same_carrier = 0.3;

} // namespace

Burst::Burst(std::unique_ptr<Detector> detector, const Sync& guess, float clock_line,
             Harvest& harvest)
    : d_track(std::move(detector), guess), d_harvest(harvest), d_clock_line(clock_line)
{
    for (int i = 0; i < most_chunks_back && d_track.sound(); ++i) {
        const Index first = d_track.begin();
        if (d_track[first].start < harvest.framed_until - surround ||
            d_track.presence(first, first + chunk_symbols * 3 / 2) < least_presence ||
            (i > 0 && d_track.presence(first, first + chunk_symbols / 2) == 0))
            break;
        d_track.grow(-1);
    }
    d_alive = holds_signal();
    d_scanned = d_last_flag = d_earlier_flag = d_track.begin();
}

bool Burst::holds_signal() const
{
    const Index first = std::max(d_track.end() - chunk_symbols * 3 / 2, d_track.begin());
    int changes = 0; // bit stuffing makes one in every seven symbols, and a steady tone none
    for (Index k = first + 1; k < d_track.end(); ++k)
        changes += d_track[k].level != d_track[k - 1].level;
    return d_track.sound() && changes > 2 && d_track.presence(first, d_track.end()) > 0.1F;
}

Index Burst::symbol_at(double time) const
{
    const Symbol& last = d_track[d_track.end() - 1];
    const Index k = d_track.end() - 1 + std::lround((time - last.start) / last.period);
    return std::clamp(k, d_track.begin(), d_track.end() - 1);
}

std::pair<float, float> Burst::snr_beside(const Burst& other) const
{
    const double time =
        std::min(d_track[d_track.end() - 1].start, other.d_track[other.d_track.end() - 1].start);
    const auto snr = [&](const Burst& burst) {
        const Index last = burst.symbol_at(time);
        return burst.d_track.snr(last - chunk_symbols, last);
    };
    return {snr(*this), snr(other)};
}

bool Burst::covers(const Sync::Vector& guess, float clock_line) const
{
    const Symbol& near = d_track[symbol_at(guess[Sync::time])];
    const bool fm = branch() == Branch::fm;
    const auto tones_within = [&](double spacing, double centre) {
        return std::abs(guess[Sync::h] - near.h) < spacing &&
               std::abs(fm ? guess[Sync::tone] - near.tone : guess[Sync::carrier] - near.carrier) <
                   centre;
    };
    if (std::abs(wrap_cycles((guess[Sync::time] - near.start) / near.period)) > same_time ||
        std::abs(guess[Sync::period] - near.period) > same_period ||
        (fm && std::abs(guess[Sync::carrier] - near.carrier) > same_carrier))
        return false;
    // After a silence it may be another transmitter, on much the same clock by chance.
    constexpr int silence = chunk_symbols / 2;
    for (Index k = d_track.end() - 3 * chunk_symbols; k + silence < d_track.end(); k += silence / 2)
        if (k >= chunk_symbols && k >= d_track.begin() &&
            d_track.presence(k, k + silence) < 0.05F && d_track[k].start < guess[Sync::time])
            return false;
    if (branch() == Branch::noncoherent)
        return tones_within(0.45, 0.25);
    // Flags leave the tones ambiguous, and a track is slow to leave a wrong start.
    const bool clearer = clock_line > 1.5F * d_clock_line &&
                         d_track.end() - d_earlier_flag < most_chunks_back / 2 * chunk_symbols;
    return clearer ? tones_within(0.02, 0.01) : tones_within(0.15, 0.08);
}

void Burst::advance_to(double time)
{
    scan();
    while (alive()) {
        const Symbol& last = d_track[d_track.end() - 1];
        if (last.start + (chunk_symbols + 3) * last.period > time)
            break;
        d_track.grow(+1);
        d_alive = holds_signal();
        scan();
        const Index oldest =
            std::max(d_earlier_flag, d_track.end() - longest_frame_symbols) - surround;
        emit_soft_before(oldest - flag_symbols);
        d_track.forget_before(oldest - flag_symbols);
    }
}

void Burst::finish()
{
    try_stretch(d_earlier_flag, d_track.end());
    emit_soft_before(d_track.end());
}

void Burst::scan()
{
    for (; d_scanned < d_track.end() - unsettled; ++d_scanned) {
        if (!d_flags.push(d_track[d_scanned].level))
            continue;
        const Index after = d_scanned + 1;
        const bool adjacent = after - d_last_flag <= flag_symbols;
        if (!adjacent)
            try_stretch(d_earlier_flag, after);
        d_earlier_flag = adjacent ? after : d_last_flag;
        d_last_flag = after;
    }
}

/// The first symbol from `first` on that no frame has used, of any burst.
Index Burst::after_last_frame(Index first, Index last) const
{
    first = std::max(first, d_track.begin());
    while (first < last && d_track[first].start < d_harvest.framed_until)
        ++first;
    return first;
}

void Burst::try_stretch(Index first, Index last)
{
    first = after_last_frame(first, last);
    if (last - first < shortest_frame_symbols ||
        d_track.presence(first, last) * (last - first) < 0.7 * shortest_frame_symbols)
        return;
    first = std::max(first - surround, d_track.begin());
    last = std::min(last + surround, d_track.end());

    d_track.smooth(first, last);
    Symbols symbols = d_track.symbols(first, last);
    if (!d_harvest.wants_carrier && deliver(symbols, {}, first))
        return;
    const auto delivered_by = [&](Effort effort) {
        const Rivals rivals = d_track.redetect(first, last, effort, symbols);
        const bool repair = d_harvest.repair && effort != Effort::quick;
        d_track.smooth(first, last);
        return deliver(symbols, repair ? rivals : Rivals{}, first);
    };
    float snr = 0;
    for (int pass = 0; pass < second_passes; ++pass) {
        if (delivered_by(pass == 0 ? Effort::quick : Effort::thorough) ||
            least_doubt(symbols) > hopeless_doubt / (pass + 1))
            return;
        if (const float before = std::exchange(snr, d_track.snr(first, last));
            snr < least_gain * before)
            break;
    }
    if (branch() == Branch::coherent && snr > forgiving_snr)
        delivered_by(Effort::forgiving);
}

bool Burst::deliver(Symbols& symbols, const Rivals& rivals, Index first)
{
    bool any = false;
    for (Find& find : find_frames(symbols, rivals)) {
        if (symbols[find.first].start < d_harvest.framed_until)
            continue;
        d_harvest.catches.push_back({std::move(find.bytes),
                                     find.repaired,
                                     branch(),
                                     {symbols.begin() + find.first, symbols.begin() + find.last},
                                     d_track.detector().carrier(find.first, find.last)});
        d_harvest.framed_until = symbols[find.last].start;

        // Another burst may have given these symbols already, less well.
        const int lead = std::max(find.first - flag_symbols - 1, 0);
        emit_soft_before(first + lead);
        d_harvest.soft_until = symbols[lead].start - 1;
        emit_soft({symbols.begin() + lead, symbols.begin() + find.last + flag_symbols});
        any = true;
    }
    return any;
}

void Burst::emit_soft(const Symbols& symbols)
{
    for (const Symbol& symbol : symbols) {
        if (!d_harvest.wants_soft || symbol.start < d_harvest.soft_until + 0.5)
            continue;
        const float size = std::max(symbol.margin / rival_limit, 1e-3F);
        d_harvest.soft.push_back(symbol.level ? size : -size);
        d_harvest.soft_until = symbol.start;
    }
}

void Burst::emit_soft_before(Index last)
{
    if (d_harvest.wants_soft && last > d_track.begin())
        emit_soft(d_track.symbols(d_track.begin(), last));
}

} // namespace gr::leolink::dsp
