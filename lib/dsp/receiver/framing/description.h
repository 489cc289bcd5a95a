// The framings that begin with a sync word, each as a short description.
#pragma once

#include "dsp/receiver/framing/convolution.h"
#include "dsp/receiver/framing/hdlc.h"

#include <gnuradio/leolink/modem_settings.h>

namespace gr::leolink::dsp {

/// A fixed sequence that is added to the bytes.
enum class Whitening { none, ccsds, pn9 };

/// A check of 16 bits, of the polynomial 8005 in hex.
enum class Crc {
    none,
    cc11xx, ///< from ones, the highest bit first
    arc,    ///< from zeros, the lowest bit first. It counts as part of the frame
};

constexpr int rs_check_bytes = 32;

/// What follows a header.
struct Layout {
    int size;  ///< in bytes, with all checks
    int depth; ///< of interleaved RS(255, 223) codewords, which may be shortened; 0 for none
    Whitening whitening = Whitening::ccsds;
    bool convolved = false;

    int data_size() const { return size - depth * rs_check_bytes; }
};

struct Header {
    std::uint64_t bits;
    Layout layout;
};

/// Bytes are sent with their highest bit first. From the inside out, a frame has its CRC,
/// Reed-Solomon code, whitening, convolutional code, header and sync word, and last the line code.
struct Description {
    Framing framing;
    Levels sync;
    int header_size = 0;
    std::vector<Header> headers; ///< all that are valid. Of one size, the first is the one sent

    Crc crc = Crc::none;
    bool dual_basis = false;
    bool length_inside = false; ///< the frame is padded, after its type and its length
    Convolution convolution;
    int tail = 0; ///< zero bits that end a convolved body

    // An interleaver spreads the sync word's symbols `stride` apart, and puts the body between
    // them, after `skipped` symbols.
    int stride = 1, skipped = 0;

    // These take in the sync word too.
    bool differential = false; ///< a one is a change
    bool all_convolved = false;
    Line line = Line::plain;

    /// How many symbols a frame has before its body, and in all.
    Index lead_symbols() const;
    Index symbols(const Layout& layout) const;

    /// Where symbol `n` of the body is sent.
    Index place_of(Index n) const;

    /// Applies the codes that take in the sync word too, but not the line's.
    Levels precoded(Levels bits) const;
};

/// The names of those that have a description.
std::vector<std::string> described_framings();

/// Throws std::invalid_argument for a name or an option that it does not know.
Description describe(const Framing& framing);

void whiten(Bytes& bytes, Whitening whitening);

/// The two bytes that follow `count` others.
std::array<std::uint8_t, 2> check_of(const std::uint8_t* bytes, std::size_t count, Crc crc);

/// The most bytes that a frame can have.
int largest_frame(const Description& description);

/// A frame as it will be received: filled up with zeros to a size that can be sent, and with any
/// CRC that counts as part of it. Throws std::invalid_argument if it is too long.
Bytes as_carried(const Description& description, Bytes frame);

/// A frame's symbols, after so many bytes of alternating ones.
Levels encode_frame(const Description& description, Bytes frame, int preamble_bytes);

} // namespace gr::leolink::dsp
