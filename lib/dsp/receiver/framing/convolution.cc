#include "dsp/receiver/framing/convolution.h"

#include "dsp/smooth.h"

#include <memory>

extern "C" {
#include <fec.h>
}

namespace gr::leolink::dsp {

Levels Convolution::encode(const Levels& bits) const
{
    Levels symbols;
    symbols.reserve(2 * bits.size());
    unsigned state = 0;
    for (const std::uint8_t bit : bits) {
        state = state << 1 | bit;
        const int first = __builtin_parity(state & V27POLYB);
        const int second = __builtin_parity(state & V27POLYA) ^ second_inverted;
        symbols.push_back(second_first ? second : first);
        symbols.push_back(second_first ? first : second);
    }
    return symbols;
}

Soft Convolution::decode(const Soft& symbols) const
{
    // libfec's polynomials are global, so they stay as they are: 133, and then 171. Erasures at the
    // end let the path come to zero from wherever it is.
    const int count = symbols.size() / 2;
    const auto level = [](float llr) { return std::lround(127.5F + llr * (127 / surest_llr)); };
    Bytes levels(2 * (count + memory), 128);
    for (int k = 0; k < count; ++k) {
        const float second = symbols[2 * k + !second_first];
        levels[2 * k] = level(second_inverted ? -second : second);
        levels[2 * k + 1] = level(symbols[2 * k + second_first]);
    }
    const std::unique_ptr<void, void (*)(void*)> decoder(create_viterbi27(count), delete_viterbi27);
    Bytes packed(count / 8 + 1);
    init_viterbi27(decoder.get(), 0);
    update_viterbi27_blk(decoder.get(), levels.data(), count + memory);
    chainback_viterbi27(decoder.get(), packed.data(), count, 0);

    Levels bits(count);
    for (int k = 0; k < count; ++k)
        bits[k] = packed[k / 8] >> (7 - k % 8) & 1;
    const Levels path = encode(bits);
    Soft fits(count);
    for (int n = 0; n < 2 * count; ++n)
        fits[std::max(n / 2 - memory / 2, 0)] += path[n] ? symbols[n] : -symbols[n];
    smooth(fits, 0.85F);
    for (int k = 0; k < count; ++k)
        fits[k] = std::max(fits[k], 1e-3F) * (bits[k] ? 1 : -1);
    return fits;
}

} // namespace gr::leolink::dsp
