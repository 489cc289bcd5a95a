// AX.25's framing: flags, bit stuffing, the frame check sequence, and NRZI.
// A change of level is a zero bit, so inverting all the levels changes nothing.
#pragma once

#include "dsp/receiver/symbol.h"

#include <optional>

namespace gr::leolink::dsp {

constexpr int flag_symbols = 8;
constexpr int shortest_frame = 15;  ///< bytes without the FCS: two addresses and a control field
constexpr int longest_frame = 2200; ///< bytes without the FCS
constexpr int shortest_frame_symbols = 8 * (shortest_frame + 2);
constexpr int longest_frame_symbols = 8 * (longest_frame + 2) * 6 / 5;

std::uint16_t frame_check(const std::uint8_t* bytes, std::size_t count);

/// The frame and its FCS between flags.
Levels encode_frame(const Bytes& frame, int flags_before, int flags_after);

/// G3RUH's scrambler, 1 + x^12 + x^17, which comes after NRZI. Inverting the levels on one side of
/// it inverts those on the other.
class Scrambler {
public:
    static constexpr int memory = 17; ///< symbols

    std::uint8_t scramble(std::uint8_t level) { return remember(level ^ taps()); }
    std::uint8_t descramble(std::uint8_t sent)
    {
        const std::uint8_t level = sent ^ taps();
        remember(sent);
        return level;
    }

private:
    std::uint8_t taps() const { return (d_sent >> 11 ^ d_sent >> 16) & 1; }
    std::uint8_t remember(std::uint8_t sent) { return (d_sent = d_sent << 1 | sent) & 1; }

    unsigned d_sent = 0;
};

enum class Line { plain, scrambled };

Levels scrambled(Levels levels, Line line);
Levels descrambled(Levels levels, Line line);

/// Follows levels and says where flags end.
class FlagSpotter {
public:
    bool push(std::uint8_t level)
    {
        d_levels = (d_levels << 1 | level) & 0x1FF;
        return d_levels == 0x0FE || d_levels == 0x101;
    }

private:
    unsigned d_levels = 0x0AA;
};

/// The bytes in the levels between two flags, if they are whole and as many as a frame and its FCS.
/// first[-1] is read: it is the opening flag's last level.
std::optional<Bytes> unstuffed(const std::uint8_t* first, const std::uint8_t* last);

/// Takes the FCS off such bytes, and says whether it fits.
bool passes_check(Bytes& frame);

/// Both of those.
std::optional<Bytes> decode_frame(const std::uint8_t* first, const std::uint8_t* last);

/// Whether a byte of an address is a character of a call sign, shifted left by one.
bool in_call_sign(std::uint8_t byte);

/// Whether a frame starts with call signs. Many satellites bend AX.25 in its other bits.
bool has_call_signs(const Bytes& frame);

} // namespace gr::leolink::dsp
