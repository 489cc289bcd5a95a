#include "dsp/receiver/framing/coded_framer.h"

#include "dsp/receiver/framing/block_decoding.h"
#include "dsp/receiver/framing/list_decoding.h"

namespace gr::leolink::dsp {

namespace {

// The evidence of a sync word and its header at which a frame is tried, gets a second pass, and is
// sure to be there. Random symbols reach E at most once in exp(E). The first allows four wrong bits
// of 32, as other deframers do.
constexpr float least_evidence = 5.5F, likely_evidence = 11, sure_evidence = 17;
constexpr float surest_in_sync = 4; ///< a ratio; so a click costs no more than one wrong bit

// Headers are tried that are at most this much less likely than the best.
constexpr float header_budget = 6;
constexpr std::size_t most_headers = 4;

/// The doubt with which a frame is believed that has only a CRC, and one that has no check at all.
constexpr float most_doubt_under_crc = 3.8F, most_doubt_unchecked = 0.02F;

// Beyond these no second pass helps: the share of wrong symbols before a convolutional decoder, and
// the wrong bytes of a Reed-Solomon codeword.
constexpr double hopeless_share = 0.22, hopeless_bytes = 44;

constexpr int run_out = 48; ///< symbols after a frame that help a convolutional decoder

float evidence_of(float llr)
{
    return std::log(2 / (1 + std::exp(-std::clamp(llr, -surest_in_sync, surest_in_sync))));
}

float signed_llr(const Symbol& symbol) { return (symbol.level ? 1 : -1) * (symbol.llr + 1e-6F); }

/// G3RUH's descrambler on ratios. `sent` has Scrambler::memory others before it.
float descramble(const float* sent)
{
    const float a = sent[0], b = sent[-12], c = sent[-17];
    const bool one = (a > 0) ^ (b > 0) ^ (c > 0);
    return (one ? 1 : -1) * std::min({std::abs(a), std::abs(b), std::abs(c)});
}

} // namespace

CodedFramer::CodedFramer(const Description& description)
    : d_it(description), d_pattern(d_it.precoded(d_it.sync)),
      d_sync_span((d_pattern.size() - 1) * d_it.stride + 1), d_sent(Scrambler::memory),
      d_soft(d_sync_span), d_words(d_it.stride)
{
    if (d_it.all_convolved) // the first symbols depend on what came before
        d_pattern.erase(d_pattern.begin(), d_pattern.begin() + 2 * Convolution::memory);
    for (const std::uint8_t level : d_pattern)
        d_word = d_word << 1 | level;
    d_word_size = std::min<int>(d_pattern.size(), 64);
    d_most_wrong = d_word_size / 2.0 - 1.6 * std::sqrt(d_word_size); // random ones: once in 1,000
}

float CodedFramer::sync_evidence(const float* soft) const
{
    float upright = 0, inverted = 0;
    const Index first = d_sync_span - 1 - (d_pattern.size() - 1) * d_it.stride;
    for (std::size_t n = 0; n < d_pattern.size(); ++n) {
        const float llr = soft[first + n * d_it.stride] * (d_pattern[n] ? 1 : -1);
        upright += evidence_of(llr);
        inverted += evidence_of(-llr);
    }
    return upright > inverted ? std::max(upright, 1e-3F) : -std::max(inverted, 1e-3F);
}

/// The likeliest layouts, the best first.
std::vector<CodedFramer::Reading> CodedFramer::read_header(const float* soft, float polarity) const
{
    std::array<float, 64> costs{}; // of unlike bits, from the last
    std::uint64_t decided = 0;
    float evidence = d_it.header_size ? -std::log(d_it.headers.size()) : 0;
    for (int n = 0; n < d_it.header_size; ++n) {
        const float llr = polarity * soft[d_it.sync.size() + n];
        decided = decided << 1 | (llr > 0);
        costs[d_it.header_size - 1 - n] = std::min(std::abs(llr), surest_in_sync);
        evidence += evidence_of(std::abs(llr));
    }
    std::vector<Reading> readings;
    float best = -HUGE_VALF;
    for (const Header& header : d_it.headers) {
        float own = evidence;
        for (auto unlike = header.bits ^ decided; unlike && own > best - header_budget;
             unlike &= unlike - 1)
            own -= costs[__builtin_ctzll(unlike)];
        if (own > best - header_budget)
            readings.push_back({own, &header.layout});
        best = std::max(best, own);
    }
    std::stable_sort(readings.begin(), readings.end(),
                     [](auto& a, auto& b) { return a.evidence > b.evidence; });
    while (readings.size() > most_headers || readings.back().evidence <= best - header_budget)
        readings.pop_back();
    return readings;
}

std::optional<Framer::Request> CodedFramer::follow(Index k, const Symbol& symbol)
{
    const Index origin = *(d_first = d_first.value_or(k)), now = k - origin;
    d_sent.push(signed_llr(symbol));
    d_soft.push(d_it.line == Line::scrambled ? descramble(d_sent.at(now)) : d_sent[now]);
    d_alternated =
        (d_soft[now] > 0) != (d_soft[now - 1] > 0) && symbol.llr > 3 ? d_alternated + 1 : 0;

    std::uint64_t& word = d_words[now % d_it.stride];
    word = word << 1 | (d_soft[now] > 0);
    const int wrong = __builtin_popcountll((word ^ d_word) << (64 - d_word_size));
    if (std::min(wrong, d_word_size - wrong) <= d_most_wrong) {
        const float evidence = sync_evidence(d_soft.at(now + 1 - d_sync_span));
        if (std::abs(evidence) > least_evidence)
            d_syncs.push_back({{k + 1 - d_sync_span, k + 1 + d_it.header_size}, evidence});
    }
    if (!d_syncs.empty() && d_syncs.front().stretch.last == k + 1) {
        const auto [stretch, evidence] = d_syncs.front();
        d_syncs.erase(d_syncs.begin());
        const std::size_t known = d_frames.size();
        for (const Reading& header :
             read_header(d_soft.at(stretch.first - origin), std::copysign(1.0F, evidence))) {
            const Sighting frame{{stretch.first, stretch.first + d_it.symbols(*header.layout)},
                                 std::abs(evidence) + header.evidence};
            if (std::none_of(d_frames.begin() + known, d_frames.end(),
                             [&](auto& other) { return other.stretch.last == frame.stretch.last; }))
                d_frames.push_back(frame);
            d_recognised |= frame.evidence > sure_evidence;
        }
    }
    d_sent.forget_before(now - Scrambler::memory);
    d_soft.forget_before(now - d_sync_span - d_it.header_size);

    const auto due = std::find_if(d_frames.begin(), d_frames.end(), [&](const Sighting& frame) {
        return frame.stretch.last + (d_it.all_convolved ? run_out : 0) <= k + 1;
    });
    if (due == d_frames.end())
        return {};
    const Request request{due->stretch, due->evidence > likely_evidence};
    d_frames.erase(due);
    return request;
}

std::vector<Framer::Request> CodedFramer::rest(Index k) const
{
    std::vector<Request> requests;
    requests.reserve(d_frames.size() + 1);
    for (const Sighting& frame : d_frames)
        requests.push_back({frame.stretch, frame.evidence > likely_evidence});
    // This one holds no frame. It keeps the symbols in which a sync word may yet show.
    requests.push_back({{k - d_sync_span - d_it.header_size - run_out, k - d_sync_span}, false});
    return requests;
}

Index CodedFramer::symbols_to_recognise() const
{
    return d_sync_span + Framer::symbols_to_recognise();
}

bool CodedFramer::expects(Index k, Index lost_for) const
{
    // An interleaved frame shows only at its end, so any long signal may be one.
    if (d_it.stride > 1)
        return k - d_first.value_or(k) - lost_for > d_sync_span / 5 && lost_for < d_sync_span / 3;
    return lost_for < longest_run &&
           std::any_of(
               d_frames.begin(), d_frames.end(),
               [](auto& frame) { return frame.evidence > sure_evidence; });
}

/// A frame's ratios and those of its run-out, with the line code off. What is missing is zero.
Soft CodedFramer::soft_of(const Symbols& symbols, Stretch asked) const
{
    const Index first = asked.first - Scrambler::memory, count = symbols.size();
    Soft sent(asked.last + run_out - first);
    for (Index k = std::max<Index>(first, 0); k < std::min(asked.last + run_out, count); ++k)
        sent[k - first] = signed_llr(symbols[k]);
    Soft soft(sent.begin() + Scrambler::memory, sent.end());
    for (std::size_t n = 0; d_it.line == Line::scrambled && n < soft.size(); ++n)
        soft[n] = descramble(&sent[n + Scrambler::memory]);
    return soft;
}

Framer::Result CodedFramer::decode(Symbols& symbols, const Look& look) const
{
    const Stretch asked = look.asked;
    const Stretch there{std::max<Index>(asked.first, 0),
                        std::min<Index>(asked.last, symbols.size())};
    if (asked.size() <= d_sync_span + d_it.header_size || 2 * there.size() < asked.size())
        return {{}, HUGE_VALF};
    Symbols trusted = symbols;
    if (look.effort == Effort::soft)
        soften_ruined(trusted, there);
    Soft soft = soft_of(trusted, asked);
    const float polarity = std::copysign(1.0F, sync_evidence(soft.data()));
    const std::vector<Reading> headers = read_header(soft.data(), polarity);
    double errors = 0;
    for (Index n = 0; n < asked.size(); ++n)
        errors += 1 / (1 + std::exp(std::abs(soft[n])));
    for (float& value : soft)
        value *= polarity;

    float doubt = 2 * hopeless;
    for (const auto& [evidence, layout] : headers) {
        if (d_it.symbols(*layout) != asked.size())
            continue;
        const bool convolved = layout->convolved || d_it.all_convolved;
        const float own = convolved ? hopeless * std::pow(errors / asked.size() / hopeless_share, 3)
                          : layout->depth
                              ? hopeless * std::pow(errors / layout->depth / hopeless_bytes, 3)
                              : doubt_in(symbols, there);
        doubt = std::min(doubt, own);
        const float most_doubt =
            layout->depth           ? 2 * hopeless
            : d_it.crc != Crc::none ? most_doubt_under_crc
            : evidence + std::abs(sync_evidence(soft.data())) > 1.6F * sure_evidence
                ? most_doubt_unchecked
                : 0;
        if (own >= most_doubt || (!layout->depth && there.size() < asked.size()))
            continue;
        const Stretch body{asked.first + d_it.lead_symbols(), asked.last};
        if (auto block = decode_block(d_it, *layout, soft, look.alternatives))
            return {{{std::move(block->frame), body, block->repaired, d_it.framing}}, doubt};
        if (look.alternatives && !layout->depth && d_it.crc != Crc::none)
            if (auto frame = mend(symbols, look, *layout, polarity))
                return {{std::move(*frame)}, doubt};
    }
    return {{}, doubt};
}

/// Lets a CRC choose among the likeliest paths.
std::optional<Decoded> CodedFramer::mend(Symbols& symbols, const Look& look, const Layout& layout,
                                         float polarity) const
{
    const Stretch body{look.asked.first + d_it.lead_symbols(), look.asked.last};
    if (body.last + 2 >= static_cast<Index>(symbols.size()))
        return {};
    Levels levels = levels_of(symbols);
    std::optional<DecodedBlock> block;
    Soft soft(look.asked.size());
    const auto judge = [&](const Levels& tried, float /*cost*/) {
        for (std::size_t n = 0; n < soft.size(); ++n)
            soft[n] = tried[look.asked.first + n] ? polarity : -polarity;
        block = decode_block(d_it, layout, soft, false);
        return block ? Verdict::right : Verdict::wrong;
    };
    if (!list_decode(symbols, body, *look.alternatives, repair_budget(doubt_in(symbols, body)),
                     levels, judge) ||
        !block)
        return {};
    return Decoded{std::move(block->frame), body, true, d_it.framing};
}

} // namespace gr::leolink::dsp
