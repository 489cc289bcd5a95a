// The convolutional code of CCSDS, of rate 1/2 and constraint length 7.
#pragma once

#include "dsp/receiver/symbol.h"

namespace gr::leolink::dsp {

/// Log-likelihood ratios in favour of a one.
using Soft = std::vector<float>;

/// Its polynomials are 171 and 133 in octal. Users differ in how they send the second's symbol.
struct Convolution {
    static constexpr int memory = 6;

    bool second_first = false;
    bool second_inverted = true;

    /// From the state of all zeros.
    Levels encode(const Levels& bits) const;

    /// The likeliest bits from that state on, by libfec's Viterbi decoder. The size of each says
    /// how well the symbols around it fit, which is no true ratio.
    Soft decode(const Soft& symbols) const;
};

} // namespace gr::leolink::dsp
