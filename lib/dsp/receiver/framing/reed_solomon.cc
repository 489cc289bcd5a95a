#include "dsp/receiver/framing/reed_solomon.h"

#include <random>

namespace gr::leolink::dsp {

std::optional<Codeword>
decode_with_erasures(const RsDecoder& decode, int check_bytes, const Codeword& received,
                     std::vector<ReceivedByte> sent, int most_erasures, int shuffles,
                     const std::function<bool(const Codeword&, double, int)>& accept)
{
    std::stable_sort(sent.begin(), sent.end(),
                     [](auto& a, auto& b) { return a.sureness < b.sureness; });
    const std::vector<ReceivedByte> in_order = sent;
    std::minstd_rand random; // NOLINT(cert-msc51-cpp): the same input is to give the same output
    for (int trial = 0; trial <= most_erasures / 2 + shuffles; ++trial) {
        int erasures = 2 * trial;
        if (erasures > most_erasures) {
            // The chance to be erased falls from near one to nothing, over twice the usual count.
            sent = in_order;
            erasures = 0;
            const int reach = std::min<int>(3 * most_erasures / 2, sent.size());
            for (int rank = 0; rank < reach && erasures < most_erasures; ++rank)
                if (static_cast<int>(random() % (reach + reach / 8)) < reach - rank)
                    std::swap(sent[erasures++], sent[rank]);
            erasures -= erasures % 2;
        }
        std::array<int, 64> places{};
        std::transform(sent.begin(), sent.begin() + erasures, places.begin(),
                       [](auto& b) { return b.place; });
        Codeword word = received;
        if (decode(word.data(), places.data(), erasures) < 0)
            continue;

        // Of the 256^(check_bytes - erasures) syndromes, C(n, t) 255^t lie t errors from a
        // codeword.
        double log_chance = -(check_bytes - erasures) * std::log(256.0);
        Codeword unsent = word;
        int errors = 0;
        for (std::size_t i = 0; i < sent.size(); ++i) {
            unsent[sent[i].place] = 0;
            if (static_cast<int>(i) >= erasures && word[sent[i].place] != received[sent[i].place]) {
                log_chance += std::log(255.0 * (sent.size() - erasures - errors) / (errors + 1));
                ++errors;
            }
        }
        if (all_zero(unsent.data(), unsent.size()) && accept(word, log_chance, erasures))
            return word;
    }
    return {};
}

} // namespace gr::leolink::dsp
