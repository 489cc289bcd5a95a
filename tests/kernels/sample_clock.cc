#include "dsp/sample_clock.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink;

namespace {
const Instant noon{1'767'268'800, 0};
}

BOOST_AUTO_TEST_CASE(clock_resolves_picoseconds_in_a_unix_time)
{
    const dsp::SampleClock clock(1e6, noon);
    BOOST_CHECK(std::abs(clock.at(1, 1e-6) - clock.at(1) - 1e-12) < 1e-16);
}

BOOST_AUTO_TEST_CASE(clock_follows_a_jump_and_keeps_the_time_before_it)
{
    dsp::SampleClock clock(1000, Instant{});
    BOOST_TEST(clock.stamp(0, noon).empty());
    BOOST_TEST(clock.stamp(1000, noon + 1).empty());
    BOOST_TEST(clock.stamp(2000, noon + 5).find("lost") != std::string::npos);
    BOOST_CHECK(clock.at(1500) - noon == 1.5);
    BOOST_CHECK(clock.at(2500) - noon == 5.5);
}

BOOST_AUTO_TEST_CASE(radio_that_has_kept_true_time_is_believed_after_a_long_loss)
{
    dsp::SampleClock clock(1000, noon);
    clock.stamp(0, Instant{0, 0}, true);
    clock.stamp(4000, Instant{4, 0.5}, true);
    clock.stamp(5000, Instant{15, 0.5}, true);
    BOOST_CHECK(clock.at(5000) - noon == 15.5);
}

BOOST_AUTO_TEST_CASE(uptime_never_replaces_the_date)
{
    dsp::SampleClock clock(1000, noon);
    BOOST_TEST(clock.stamp(0, Instant{40, 0}).find("uptime") != std::string::npos);
    BOOST_TEST(clock.stamp(1000, Instant{43, 0}).find("lost") != std::string::npos);
    BOOST_TEST(clock.stamp(2000, Instant{0, 0}).find("restart") != std::string::npos);
    BOOST_CHECK(clock.at(500) - noon == 0.5);
    BOOST_CHECK(clock.at(2500) - noon == 4.5);
}
