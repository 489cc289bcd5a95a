#include "dsp/receiver/framing/hdlc.h"

namespace gr::leolink::dsp {

std::uint16_t frame_check(const std::uint8_t* bytes, std::size_t count)
{
    constexpr unsigned polynomial = 0x8408; // x^16 + x^12 + x^5 + 1, lowest power first
    unsigned remainder = 0xFFFF;
    for (std::size_t i = 0; i < count; ++i) {
        remainder ^= bytes[i];
        for (int bit = 0; bit < 8; ++bit)
            remainder = remainder >> 1 ^ (remainder & 1) * polynomial;
    }
    return ~remainder;
}

Levels encode_frame(const Bytes& frame, int flags_before, int flags_after)
{
    Levels levels{1}; // the level from which the first flag starts
    const auto send = [&](bool bit) { levels.push_back(levels.back() ^ !bit); };
    const auto send_flags = [&](int count) {
        for (int i = 0; i < count * flag_symbols; ++i)
            send(0x7E >> i % flag_symbols & 1);
    };

    Bytes checked_frame = frame;
    const std::uint16_t check = frame_check(frame.data(), frame.size());
    checked_frame.push_back(check & 0xFF);
    checked_frame.push_back(check >> 8);

    send_flags(flags_before);
    int ones = 0;
    for (const std::uint8_t byte : checked_frame) {
        for (int i = 0; i < 8; ++i) {
            const bool bit = byte >> i & 1;
            send(bit);
            ones = bit ? ones + 1 : 0;
            if (ones == 5) {
                send(false);
                ones = 0;
            }
        }
    }
    send_flags(flags_after);
    return levels;
}

std::optional<Bytes> unstuffed(const std::uint8_t* first, const std::uint8_t* last)
{
    if (last - first < shortest_frame_symbols)
        return {};
    Bytes frame((last - first) / 8 + 1);
    std::size_t bits = 0;
    int ones = 0;
    for (const std::uint8_t* level = first; level != last; ++level) {
        const bool bit = level[0] == level[-1];
        if (ones < 5) {
            frame[bits / 8] |= bit << bits % 8;
            ++bits;
        } else if (bit) {
            return {};
        }
        ones = bit ? ones + 1 : 0;
    }
    frame.resize(bits / 8);
    if (bits % 8 != 0 || frame.size() < shortest_frame + 2 || frame.size() > longest_frame + 2)
        return {};
    return frame;
}

bool passes_check(Bytes& frame)
{
    const std::size_t size = frame.size() - 2;
    const unsigned check = frame[size] | frame[size + 1] << 8;
    frame.resize(size);
    return frame_check(frame.data(), size) == check;
}

std::optional<Bytes> decode_frame(const std::uint8_t* first, const std::uint8_t* last)
{
    auto frame = unstuffed(first, last);
    return frame && passes_check(*frame) ? frame : std::nullopt;
}

Levels scrambled(Levels levels, Line line)
{
    Scrambler scrambler;
    for (std::size_t k = 0; line == Line::scrambled && k < levels.size(); ++k)
        levels[k] = scrambler.scramble(levels[k]);
    return levels;
}

Levels descrambled(Levels levels, Line line)
{
    Scrambler scrambler;
    for (std::size_t k = 0; line == Line::scrambled && k < levels.size(); ++k)
        levels[k] = scrambler.descramble(levels[k]);
    return levels;
}

bool in_call_sign(std::uint8_t byte)
{
    const int c = byte >> 1;
    return byte % 2 == 0 && (c == ' ' || (c >= '0' && c <= '9') || (c >= 'A' && c <= 'Z'));
}

bool has_call_signs(const Bytes& frame)
{
    // Each of the two addresses is six characters and a byte of flags.
    const auto call_sign = [](auto first) { return std::all_of(first, first + 6, in_call_sign); };
    return call_sign(frame.begin()) && call_sign(frame.begin() + 7);
}

} // namespace gr::leolink::dsp
