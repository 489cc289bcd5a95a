#include "dsp/downconverter.h"
#include "dsp/receiver/front_end/spur_notch.h"
#include "dsp/receiver/front_end/taps.h"

#include "keyed.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink;
using namespace gr::leolink::dsp;

BOOST_AUTO_TEST_CASE(downconverter_keeps_phase_and_stops_a_neighbour_in_one_stage_or_two)
{
    for (const double ratio : {5.3, 50.0}) {
        Samples in(static_cast<std::size_t>(400 * ratio));
        for (std::size_t n = 0; n < in.size(); ++n)
            in[n] = phasor(1.3 * n / ratio) + phasor(2.1 * n / ratio);
        History<Sample> out;
        Downconverter(ratio, 1, {1.2, 0.4, 0.6}).push(in.data(), in.size(), out);
        for (Index n = 50; n < 300; ++n)
            BOOST_REQUIRE_SMALL(magnitude(out[n] - phasor(0.1 * n)), 0.01F);
    }
}

BOOST_AUTO_TEST_CASE(channeliser_finds_the_carrier_and_is_silent_on_noise)
{
    for (const double ebn0_db : {10, -30}) {
        const Stream iq = Keyed{0, 1, 5.0 / 6, -3.3, ebn0_db}.stream(16);
        Channeliser channel(iq, {5, 0.75, 0.75, 2}, 1);
        Lane& lane = channel.lanes()[0];
        const Stream& tones = lane.add(std::make_unique<NarrowTap>(2.2));
        channel.update();
        BOOST_CHECK_EQUAL(tones.silent(400 * tone_rate, 100), ebn0_db < 0);
        BOOST_CHECK(ebn0_db < 0 || std::abs(lane.band_at(400).centre + 3.3) < 0.1);
    }
}

BOOST_AUTO_TEST_CASE(bare_carrier_gets_no_lane)
{
    for (const double db : {10, 20, 40}) {
        const Stream iq = Keyed{0, 1, 0, -3.3, db}.stream(16);
        Channeliser channel(iq, {5, 0.75, 0.75, 2}, 1);
        const Stream& tones = channel.lanes()[0].add(std::make_unique<NarrowTap>(2.2));
        channel.update();
        BOOST_CHECK(tones.silent(400 * tone_rate, 100));
    }
}

BOOST_AUTO_TEST_CASE(notch_takes_out_a_lasting_line_and_is_silent_without_one)
{
    for (const float spur : {0.0F, 1.0F}) {
        Stream iq = Keyed{0, 1, 1, 0, -30}.stream(40);
        Sample before = 0, after = 0;
        for (Index n = 0; n < iq.samples.end(); ++n)
            *iq.samples.at(n) = 0.003F * iq.samples[n] + spur * phasor(0.1 * n);
        SpurNotch notch(iq, 1200);
        notch.update();
        for (Index n = 20'000; n < 30'000; ++n) {
            before += iq.samples[n] * phasor(-0.1 * n);
            after += notch.notched().copy(n, 1)[0] * phasor(-0.1 * n);
        }
        BOOST_CHECK_EQUAL(notch.notched().silent(20'000, 10'000), spur == 0);
        BOOST_CHECK_LT(magnitude(after), 0.03 * magnitude(before));
    }
}
