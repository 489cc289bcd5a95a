#include "dsp/receiver/framing/block_decoding.h"

#include "dsp/receiver/framing/reed_solomon.h"

extern "C" {
#include <fec.h>
}

namespace gr::leolink::dsp {

namespace {

// A codeword is believed on either of two grounds. Random bytes would come so near to one only once
// in 10^8 tries. Or, by the symbols' ratios, all the other codewords together are 10^8 times less
// likely: they have 2^-256 of the probability, and one of cost C in a doubt of D has exp(-C - D).
constexpr double log_odds_of_a_wrong_word = -18.4;

/// Without true ratios, a codeword that needs more erasures could not be believed.
constexpr int most_erasures = rs_check_bytes - 4, most_erasures_by_chance = 16;
constexpr int shuffles = 200; ///< more gain little, at much CPU time

/// The body's bits.
Soft body_of(const Description& it, const Layout& layout, const Soft& symbols)
{
    const Index count = 8 * Index{layout.size};
    if (layout.convolved) {
        Soft body(2 * (count + it.tail));
        for (std::size_t n = 0; n < body.size(); ++n)
            body[n] = symbols[it.place_of(n)];
        return it.convolution.decode(body);
    }
    Soft bits = it.all_convolved ? it.convolution.decode(symbols) : symbols;
    for (std::size_t k = bits.size() - 1; it.differential && k > 0; --k)
        bits[k] = -std::copysign(std::min(std::abs(bits[k]), std::abs(bits[k - 1])),
                                 bits[k] * bits[k - 1]);
    const auto first = bits.begin() + it.sync.size() + it.header_size;
    return {first, first + count};
}

/// Puts the bytes right, and says whether that needed erasures.
std::optional<bool> correct(Bytes& bytes, const Soft& bits, const Description& it,
                            const Layout& layout, bool erasing)
{
    const int depth = layout.depth, length = layout.size / depth,
              first = Codeword{}.size() - length;
    const bool true_ratios = !layout.convolved && !it.all_convolved;
    std::vector<float> sureness(bytes.size());
    for (std::size_t n = 0; n < 8 * bytes.size(); ++n)
        sureness[n / 8] -= std::exp(-std::abs(bits[n]));
    const RsDecoder decode = [&](std::uint8_t* block, int* places, int erasures) {
        return (it.dual_basis ? decode_rs_ccsds : decode_rs_8)(block, places, erasures, 0);
    };

    const int most = true_ratios ? most_erasures : most_erasures_by_chance;
    bool erased = false;
    std::vector<bool> done(depth);
    // Errors come in runs. So those of one codeword mark its neighbours', which get another try.
    for (int word = 0, failures = 0, left = depth; left > 0; word = (word + 1) % depth) {
        if (done[word])
            continue;
        Codeword received{};
        std::vector<ReceivedByte> sent;
        for (int i = 0; i < length; ++i) {
            received[first + i] = bytes[i * depth + word];
            sent.push_back({first + i, sureness[i * depth + word]});
        }
        const auto believed = [&](const Codeword& found, double log_chance, int erasures) {
            // The code is cyclic, so one that is read too long has only "errors" that end it in
            // zeros.
            if (found.back() == 0 && received.back() != 0 && it.header_size > 0 && true_ratios)
                return false;
            double log_odds = -8 * rs_check_bytes * std::log(2.0);
            for (int n = 0; true_ratios && n < 8 * length; ++n) {
                const float llr = std::abs(bits[8 * (n / 8 * depth + word) + n % 8]);
                const bool changed =
                    (found[first + n / 8] ^ received[first + n / 8]) >> (7 - n % 8) & 1;
                log_odds += std::log1p(std::exp(-llr)) + changed * llr;
            }
            const bool good =
                std::min(log_chance, true_ratios ? log_odds : 0) < log_odds_of_a_wrong_word;
            erased |= good && erasures > 0;
            return good;
        };
        const auto found =
            decode_with_erasures(decode, rs_check_bytes, received, sent, erasing ? most : 0,
                                 erasing ? shuffles : 0, believed);
        if (!found) {
            if (!erasing || ++failures >= left)
                return {};
            continue;
        }
        for (int i = 0, n = word; i < length; ++i, n += depth)
            if (std::exchange(bytes[n], (*found)[first + i]) != bytes[n])
                for (const int beside : {n - 1, n + 1})
                    sureness[std::clamp(beside, 0, layout.size - 1)] -= 4;
        done[word] = true;
        failures = 0;
        --left;
    }
    return erased;
}

/// Silence or a bare carrier gives bytes that are all alike, or the whitening sequence when that
/// comes off. Both are codewords.
bool is_blank(Bytes bytes, Whitening whitening)
{
    whiten(bytes, whitening);
    return std::adjacent_find(bytes.begin(), bytes.end(), std::not_equal_to()) == bytes.end();
}

} // namespace

std::optional<DecodedBlock> decode_block(const Description& it, const Layout& layout,
                                         const Soft& symbols, bool erasing)
{
    const Soft bits = body_of(it, layout, symbols);
    Bytes bytes(layout.size);
    for (std::size_t n = 0; n < 8 * bytes.size(); ++n)
        bytes[n / 8] |= (bits[n] > 0) << (7 - n % 8);
    whiten(bytes, layout.whitening);
    const auto erased = layout.depth ? correct(bytes, bits, it, layout, erasing) : false;
    if (!erased || is_blank(bytes, layout.whitening))
        return {};

    bytes.resize(layout.data_size());
    if (it.crc != Crc::none) {
        const auto check = check_of(bytes.data(), bytes.size() - 2, it.crc);
        if (!std::equal(check.begin(), check.end(), bytes.end() - 2))
            return {};
        bytes.resize(bytes.size() - (it.crc == Crc::cc11xx ? 2 : 0));
    }
    if (it.length_inside) {
        const std::size_t length =
            std::min<std::size_t>(bytes[2] | bytes[3] << 8, bytes.size() - 4);
        bytes = Bytes(bytes.begin() + 4, bytes.begin() + 4 + length);
    }
    return bytes.empty() ? std::nullopt : std::optional(DecodedBlock{bytes, *erased});
}

} // namespace gr::leolink::dsp
