#include "dsp/receiver/framing/hdlc_framer.h"

#include "dsp/receiver/framing/list_decoding.h"

#include <utility>

namespace gr::leolink::dsp {

namespace {

// The doubt with which a frame that passes its FCS is still believed. More gives more frames,
// and more wrong ones. The second holds where neither call signs nor a preamble speak for it.
constexpr float most_doubt = 3.8F, most_doubt_without_signs = 2;

/// The descrambler makes three errors of one, and most wrong paths then break the bit stuffing or a
/// call sign before they come to the FCS. So such a frame can be given a longer search, in which
/// only so many paths may reach the FCS. That bounds the odds of a wrong frame directly.
float scrambled_budget(float doubt) { return 11 - doubt; }
constexpr int most_checks = 24;

/// A frame may lack its closing flag where the signal is lost: where, from this many symbols
/// before to as many after, the SNR falls to `lost_share`, and stays there. Each such place is one
/// more try.
constexpr int loss_reach = 16;
constexpr float lost_share = 0.7F;

constexpr int idle_symbols = 40; ///< so many ones in a row are no damaged frame, and no chance

/// The stretches between flags that are long enough for a frame.
std::vector<Stretch> gaps_in(const Levels& levels, Stretch within)
{
    std::vector<Stretch> gaps;
    FlagSpotter flags;
    Index opened = -1;
    for (Index k = std::max<Index>(within.first, 0);
         k < std::min<Index>(within.last, levels.size()); ++k) {
        if (!flags.push(levels[k]))
            continue;
        if (opened >= 0 && k + 1 - flag_symbols - opened >= shortest_frame_symbols)
            gaps.push_back({opened, k + 1 - flag_symbols});
        opened = k + 1;
    }
    return gaps;
}

/// A frame that is whole up to its FCS, and whose closing flag went with the signal.
std::optional<Decoded> cut_short(const Symbols& symbols, const Levels& levels)
{
    std::vector<float> best_later(symbols.size() + 1);
    for (Index k = symbols.size() - 1; k >= 0; --k)
        best_later[k] = std::max(best_later[k + 1], symbols[k].snr);
    FlagSpotter flags;
    Index opened = -1;
    for (Index k = 0; k + loss_reach < static_cast<Index>(levels.size()); ++k) {
        if (opened >= 0 && k - opened >= shortest_frame_symbols &&
            best_later[k + loss_reach] < lost_share * symbols[k - loss_reach].snr)
            if (auto bytes = decode_frame(&levels[opened], &levels[k]);
                bytes && has_call_signs(*bytes) &&
                doubt_in(symbols, {opened, k}) < most_doubt_without_signs)
                return Decoded{std::move(*bytes), {opened, k}, false};
        if (flags.push(levels[k]))
            opened = k + 1;
    }
    return {};
}

} // namespace

std::optional<Framer::Request> HdlcFramer::follow(Index k, const Symbol& symbol)
{
    std::uint8_t level = symbol.level;
    if (!std::exchange(d_begun, true))
        d_last_flag = d_earlier_flag = k;
    d_sent = d_sent << 1 | level;
    if (d_line == Line::scrambled)
        level = d_scrambler.descramble(level);
    d_steady = level == d_levels >> 63 ? d_steady + 1 : 0;
    d_levels = d_levels >> 1 | std::uint64_t{level} << 63;
    if (!d_recognised)
        look_for_signs(k);
    const bool flag = d_flags.push(level);
    if (d_steady >= idle_symbols) {
        const auto request = d_steady == idle_symbols ? std::optional(since_flag(k)) : std::nullopt;
        d_earlier_flag = d_last_flag = k;
        return request;
    }
    if (!flag)
        return {};
    const Index after = k + 1;
    const bool adjacent = after - d_last_flag <= flag_symbols;
    const auto request = adjacent ? std::nullopt : std::optional(since_flag(after));
    d_earlier_flag = adjacent ? after : d_last_flag;
    d_last_flag = after;
    return request;
}

std::vector<Framer::Request> HdlcFramer::rest(Index k) const { return {since_flag(k)}; }

Framer::Request HdlcFramer::since_flag(Index k) const
{
    return Request{{std::max(d_earlier_flag, k - longest_frame_symbols), k},
                   d_known || d_recognised};
}

void HdlcFramer::look_for_signs(Index k)
{
    const std::uint64_t bits = ~(d_levels ^ d_levels << 1);
    const auto character = [&](int back) { return in_call_sign(bits >> (56 - 8 * back) & 0xFF); };
    // Some transmitters idle in ones, which only a scrambler can make into changing levels.
    const bool idles = d_steady >= idle_symbols && d_sent != 0 && ~d_sent != 0;
    d_recognised =
        idles || bits >> 40 == 0x7E7E7E ||
        (k + 1 - d_last_flag == 32 && character(0) && character(1) && character(2) && character(3));
}

Framer::Result HdlcFramer::decode(Symbols& symbols, const Look& look) const
{
    // Repair works on the levels as sent, where one wrong symbol is one error and not three.
    Levels sent = levels_of(symbols);
    const Levels levels = descrambled(sent, d_line);
    std::vector<Decoded> frames;
    const auto repair = [&](Stretch gap, float doubt) {
        const bool is_scrambled = d_line == Line::scrambled;
        const Stretch reach{std::max<Index>(gap.first - (is_scrambled ? Scrambler::memory : 0), 1),
                            gap.last};
        int checks = 0;
        const auto judge = [&](const Levels& tried, float cost) {
            const Levels path = descrambled(tried, d_line);
            const bool likely = cost <= repair_budget(doubt);
            for (const Stretch own :
                 gaps_in(path, {gap.first - flag_symbols - 1, gap.last + flag_symbols})) {
                auto bytes = unstuffed(&path[own.first], &path[own.last]);
                if (!bytes || !(has_call_signs(*bytes) || (d_recognised && likely)))
                    continue;
                if (passes_check(*bytes)) {
                    frames.push_back({std::move(*bytes), own, true});
                    return Verdict::right;
                }
                ++checks;
            }
            return checks < most_checks || likely || std::isinf(cost) ? Verdict::wrong
                                                                      : Verdict::enough;
        };
        list_decode(symbols, reach, *look.alternatives,
                    is_scrambled ? scrambled_budget(doubt) : repair_budget(doubt), sent, judge);
    };

    std::optional<float> least_doubt;
    for (const Stretch gap : gaps_in(levels, {0, static_cast<Index>(levels.size())})) {
        const float doubt = doubt_in(symbols, gap);
        least_doubt = std::min(least_doubt.value_or(doubt), doubt);
        if (auto bytes = decode_frame(&levels[gap.first], &levels[gap.last])) {
            const bool named = has_call_signs(*bytes);
            if (doubt < (named || d_recognised ? most_doubt : most_doubt_without_signs) ||
                (named && d_line == Line::scrambled && scrambled_budget(doubt) > 0))
                frames.push_back({std::move(*bytes), gap, false});
        } else if (look.alternatives) {
            repair(gap, doubt);
        }
    }
    if (auto frame = frames.empty() ? cut_short(symbols, levels) : std::nullopt)
        frames.push_back(std::move(*frame));
    for (Decoded& frame : frames)
        frame.framing.name = d_line == Line::scrambled ? "AX.25 G3RUH" : "AX.25";
    for (std::size_t k = 0; k < sent.size(); ++k)
        symbols[k].level = sent[k];
    return {std::move(frames), least_doubt.value_or(0)};
}

} // namespace gr::leolink::dsp
