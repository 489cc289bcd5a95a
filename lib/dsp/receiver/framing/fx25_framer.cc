#include "dsp/receiver/framing/fx25_framer.h"

#include "dsp/receiver/framing/list_decoding.h"
#include "dsp/receiver/framing/reed_solomon.h"

#include <memory>

extern "C" {
#include <fec.h>
}

namespace gr::leolink::dsp {

namespace {

struct Code {
    std::uint64_t tag;
    int data_bytes, check_bytes;

    Index symbols() const { return 8 * Index{data_bytes + check_bytes}; }
};

// From "FX.25 Forward Error Correction Extension to AX.25 Link Protocol", by the Stensat Group.
constexpr std::array<Code, 11> codes{{{0xB74DB7DF8A532F3E, 239, 16},
                                      {0x26FF60A600CC8FDE, 128, 16},
                                      {0xC7DC0508F3D9B09E, 64, 16},
                                      {0x8F056EB4369660EE, 32, 16},
                                      {0x6E260B1AC5835FAE, 223, 32},
                                      {0xFF94DC634F1CFF4E, 128, 32},
                                      {0x1EB7B9CDBC09C00E, 64, 32},
                                      {0xDBF869BD2DBB1776, 32, 32},
                                      {0x3ADB0C13DEAE2836, 191, 64},
                                      {0xAB69DB6A543188D6, 128, 64},
                                      {0x4A4ABEC4A724B796, 64, 64}}};
constexpr int tag_symbols = 64, block_bytes = 255;

/// Tags differ from each other in 32 bits. Noise comes this near to one once in 400,000 symbols.
constexpr int most_wrong_tag_bits = 12;

/// Check bytes that are never spent on erasures. With the FCS they keep wrong frames out.
constexpr int spare_check_bytes = 2;

/// The code whose tag these levels end with. The oldest bit would need one level more.
LEOLINK_VECTORISED const Code* code_of(std::uint64_t levels)
{
    const std::uint64_t bits = ~(levels ^ levels << 1);
    for (const Code& code : codes)
        if (__builtin_popcountll((bits ^ code.tag) >> 1) <= most_wrong_tag_bits)
            return &code;
    return nullptr;
}

/// The AX.25 frame at the start of a block's data.
std::optional<Decoded> frame_in(const std::uint8_t* data, int count)
{
    Levels levels{0};
    FlagSpotter flags;
    flags.push(0);
    Index opened = -1;
    for (Index k = 0; k < 8 * Index{count}; ++k) {
        levels.push_back(levels.back() ^ !(data[k / 8] >> k % 8 & 1));
        if (!flags.push(levels.back()))
            continue;
        const Index closed = k + 1 - flag_symbols;
        if (auto bytes =
                opened < 0 ? std::nullopt : decode_frame(&levels[opened + 1], &levels[closed + 1]))
            return Decoded{std::move(*bytes), {opened, closed}, false, {"FX.25"}};
        opened = k + 1;
    }
    return {};
}

/// How sure each byte is: as its least sure symbol, and not at all where the signal was ruined.
std::vector<float> sureness(const Symbols& symbols, Stretch block, Line line)
{
    const float limit = erasure_limit(symbols, block);
    std::vector<float> sure(block.size() / 8, HUGE_VALF);
    for (Index k = block.first - 1; k < block.last; ++k) {
        const Symbol& symbol = symbols[k];
        const float value = (symbol.misfit > limit ? 0 : symbol.llr) - symbol.misfit / limit;
        for (const int delay : {0, 1, 12, 13, 17, 18})
            if (const Index bit = k + delay;
                (delay < 2 || line == Line::scrambled) && bit >= block.first && bit < block.last)
                sure[(bit - block.first) / 8] = std::min(sure[(bit - block.first) / 8], value);
    }
    return sure;
}

std::optional<Decoded> decode_block(const Code& code, const Levels& levels, Stretch block,
                                    const std::vector<float>& sure)
{
    // A short code has zeros between its data and its check bytes, which are not sent.
    const auto place_of = [&](Index byte) {
        return static_cast<int>(byte < code.data_bytes ? byte : byte + block_bytes - sure.size());
    };
    Codeword received{};
    for (Index k = 0; k < block.size(); ++k)
        received[place_of(k / 8)] |= (levels[block.first + k] == levels[block.first + k - 1])
                                     << k % 8;
    std::vector<ReceivedByte> sent;
    sent.reserve(sure.size());
    for (const float one : sure)
        sent.push_back({place_of(sent.size()), one});

    const std::unique_ptr<void, void (*)(void*)> decoder(
        init_rs_char(8, 0x11D, 1, 1, code.check_bytes, 0), free_rs_char);
    const RsDecoder decode = [&](std::uint8_t* bytes, int* places, int erasures) {
        return decode_rs_char(decoder.get(), bytes, places, erasures);
    };
    std::optional<Decoded> frame;
    const auto word = decode_with_erasures(
        decode, code.check_bytes, received, sent, code.check_bytes - spare_check_bytes, 0,
        [&](const Codeword& bytes, double /*log_chance*/, int /*erasures*/) {
            frame = frame_in(bytes.data(), code.data_bytes);
            return frame.has_value();
        });
    if (frame) {
        frame->symbols = {block.first + frame->symbols.first, block.first + frame->symbols.last};
        frame->repaired = word != received;
    }
    return frame;
}

} // namespace

std::optional<Framer::Request> Fx25Framer::follow(Index k, const Symbol& symbol)
{
    const std::uint8_t level =
        d_line == Line::scrambled ? d_scrambler.descramble(symbol.level) : symbol.level;
    d_levels = d_levels >> 1 | std::uint64_t{level} << 63;
    if (const Code* code = code_of(d_levels)) {
        d_block = {k + 1 - tag_symbols, k + 1 + code->symbols()};
        d_recognised = true;
    }
    if (!d_block || k + 1 < d_block->last)
        return {};
    const Request request{*d_block, true};
    d_block.reset();
    return request;
}

std::vector<Framer::Request> Fx25Framer::rest(Index k) const
{
    if (!d_block)
        return {};
    return {{{d_block->first, std::min(d_block->last, k)}, true}};
}

Framer::Result Fx25Framer::decode(Symbols& symbols, const Look& /*look*/) const
{
    const Levels levels = descrambled(levels_of(symbols), d_line);
    std::uint64_t last = 0;
    for (Index k = 0; k < static_cast<Index>(levels.size()); ++k) {
        last = last >> 1 | std::uint64_t{levels[k]} << 63;
        const Code* code = code_of(last);
        if (!code || k + code->symbols() >= static_cast<Index>(levels.size()))
            continue;
        const Stretch block{k + 1, k + 1 + code->symbols()};
        if (auto frame = decode_block(*code, levels, block, sureness(symbols, block, d_line)))
            return {{std::move(*frame)}, 0};
        // The code mends half as many bytes as it has check bytes, where the FCS mends about two.
        return {{}, doubt_in(symbols, block) * 4 / code->check_bytes};
    }
    return {{}, 2 * hopeless};
}

} // namespace gr::leolink::dsp
