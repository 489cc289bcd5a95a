#pragma once

#include "dsp/receiver/symbol.h"

#include <array>
#include <optional>

namespace gr::leolink::dsp {

/// A block of a Reed-Solomon code. A shortened code leaves some of its bytes zero, and unsent.
using Codeword = std::array<std::uint8_t, 255>;

struct ReceivedByte {
    int place; ///< in the codeword
    float sureness;
};

/// Decodes in place, given the places of some erasures. Negative if it cannot. It is one of
/// libfec's.
using RsDecoder = std::function<int(std::uint8_t* block, int* places, int erasures)>;

/// Decodes with 0, 2, 4 and so on of the least sure bytes erased, until a codeword is accepted
/// (Forney, "Generalized minimum distance decoding"). Then come so many `shuffles`,
/// with others of those erased as if the order of sureness were a little different.
///
/// `accept` is also given the log of the chance that a block of random bytes would have come as
/// near to some codeword, and how many bytes were erased.
std::optional<Codeword> decode_with_erasures(
    const RsDecoder& decode, int check_bytes, const Codeword& received,
    std::vector<ReceivedByte> sent, int most_erasures, int shuffles,
    const std::function<bool(const Codeword&, double log_chance, int erasures)>& accept);

} // namespace gr::leolink::dsp
