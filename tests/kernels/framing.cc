#include "dsp/receiver/framing/combining.h"
#include "dsp/receiver/framing/hdlc_framer.h"

#include <random>

#include <boost/test/unit_test.hpp>

using namespace gr::leolink::dsp;

namespace {

const Bytes beacon(40, 'N' << 1);

Symbols clean(const Levels& levels)
{
    Symbols symbols(levels.size());
    for (std::size_t k = 0; k < levels.size(); ++k) {
        symbols[k].level = levels[k];
        symbols[k].snr = 100;
    }
    return symbols;
}

bool gives_beacon(Symbols symbols, const Alternatives& alternatives)
{
    const auto frames =
        HdlcFramer(Line::plain, true).decode(symbols, {{}, Effort::thorough, &alternatives}).frames;
    return frames.size() == 1 && frames[0].bytes == beacon;
}

} // namespace

BOOST_AUTO_TEST_CASE(any_frame_deframes_and_one_wrong_level_never_does)
{
    std::mt19937 random(1);
    for (int trial = 0; trial < 2000; ++trial) {
        Bytes sent(shortest_frame + random() % 40);
        for (auto& byte : sent)
            byte = random() % 3 ? 0xFF << random() % 8 : random();
        Levels levels = encode_frame(sent, 1, 0);
        const auto decoded = [&] {
            return decode_frame(&levels[flag_symbols + 1], levels.data() + levels.size());
        };
        BOOST_CHECK(decoded() == sent);
        levels[flag_symbols + 1 + random() % (levels.size() - flag_symbols - 2)] ^= 1;
        BOOST_CHECK(!decoded());
    }
}

BOOST_AUTO_TEST_CASE(list_decoding_takes_likely_alternatives_only)
{
    Symbols symbols = clean(encode_frame(beacon, 6, 4));
    const Levels right{symbols[100].level}, also_right{symbols[200].level};
    symbols[100].level ^= 1;
    symbols[200].level ^= 1;
    BOOST_CHECK(gives_beacon(symbols, {{1, 100, right}, {0.5, 150, {0, 1}}, {2, 200, also_right}}));
    BOOST_CHECK(!gives_beacon(symbols, {{4, 100, right}, {4, 200, also_right}}));
}

BOOST_AUTO_TEST_CASE(frame_without_call_signs_is_repaired_after_a_preamble_or_scrambled_ones)
{
    const Bytes nameless(40, 0x55);
    for (const auto& [flags, ones] : {std::pair{1, 0}, {4, 0}, {1, 80}}) {
        Levels levels = encode_frame(nameless, flags, 1);
        levels.insert(levels.begin(), ones, levels.front());
        for (int k = 0; k < 40; ++k)
            levels.insert(levels.begin(), !levels.front());
        Scrambler scrambler;
        for (auto& level : levels)
            level = scrambler.scramble(level);
        Symbols symbols = clean(levels);
        const Alternatives right{{1, 300, {symbols[300].level}}};
        symbols[300].level ^= 1;

        HdlcFramer framer(Line::scrambled, false);
        for (std::size_t k = 0; k < symbols.size(); ++k)
            framer.follow(k, symbols[k]);
        const auto frames = framer.decode(symbols, {{}, Effort::thorough, &right}).frames;
        BOOST_CHECK_EQUAL(frames.size() == 1 && frames[0].bytes == nameless, flags + ones > 1);
    }
}

BOOST_AUTO_TEST_CASE(two_views_that_err_in_different_places_give_the_frame)
{
    Symbols one = clean(encode_frame(beacon, 6, 4));
    for (std::size_t k = 0; k < one.size(); ++k) {
        one[k].start = static_cast<double>(k);
        one[k].llr = surest_llr;
    }
    Symbols other = one;
    for (const int k : {100, 101, 250})
        one[k].level ^= 1;
    other[180].level ^= 1;
    other[180].llr = 3;
    const auto both = combine(one, other);
    BOOST_CHECK(both && gives_beacon(both->symbols, both->alternatives));

    for (Symbol& symbol : other)
        symbol.start += 101;
    BOOST_CHECK(!combine(one, other));
}

BOOST_AUTO_TEST_CASE(ruined_symbols_are_filled_however_sure_they_were)
{
    Symbols symbols = clean(encode_frame(beacon, 6, 4));
    symbols[101].level ^= 1;
    symbols[102].level ^= 1;
    BOOST_CHECK(!gives_beacon(symbols, {}));
    symbols[100].misfit = symbols[101].misfit = symbols[102].misfit = 1;
    BOOST_CHECK(gives_beacon(symbols, {}));
}

BOOST_AUTO_TEST_CASE(closing_flag_may_be_missing_only_where_the_signal_ends)
{
    Levels levels = encode_frame(beacon, 6, 0);
    const std::size_t end = levels.size();
    for (int k = 0; k < 40; ++k)
        levels.push_back(k % 3 == 0);
    Symbols symbols = clean(levels);
    BOOST_CHECK(!gives_beacon(symbols, {}));
    for (std::size_t k = end; k < symbols.size(); ++k)
        symbols[k].snr = 1;
    BOOST_CHECK(gives_beacon(symbols, {}));
}
