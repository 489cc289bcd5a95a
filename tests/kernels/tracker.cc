#include "dsp/tracking/tracker.h"

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::leolink::dsp::tracking;

BOOST_AUTO_TEST_CASE(tracker_gives_one_estimate_for_each_epoch_whatever_comes)
{
    const Levels levels{0.7, 0.1, 0.03, 0.03, 628, 0.01, 1e-8, 3e-6};
    const std::array<double, 8> values = {0, 0, 1, 1.1, -3000, 1e11, 1e300, unknown};
    const std::array<double, 6> steps_s = {0.1, 0.1, 0, -5, 30, 1e6};
    std::mt19937 random(1);
    const auto any = [&](const auto& choices) { return choices[random() % choices.size()]; };
    for (int kind = 0; kind < 6; ++kind) {
        const bool robust = kind > 0, learn = kind > 2;
        Tracker tracker({levels, 437e6, robust, 4, 1.5, kind % 2 * 3, learn, kind > 3, false});
        std::vector<Estimate> estimates;
        std::vector<double> times_s = {0};
        for (int n = 0; n < (learn ? 25 : 300); ++n) {
            times_s.push_back(times_s.back() + any(steps_s));
            const double moved_s = n % 7 == 5 ? 1 : unknown;
            tracker.update({times_s.back(), any(values), any(values), any(values), unknown, 1,
                            Prediction{1e6, 1, 50}, moved_s, unknown, unknown, 0},
                           estimates);
            if (n % 11 == 0)
                tracker.release(estimates);
            if (n % 6 == 0)
                tracker.put_away();
        }
        tracker.release(estimates);
        BOOST_TEST_REQUIRE(estimates.size() == times_s.size() - 1);
        for (std::size_t n = 0; n < estimates.size(); ++n) {
            BOOST_TEST(estimates[n].time_s == times_s[n + 1]);
            BOOST_TEST(std::isfinite(estimates[n].doppler_hz + estimates[n].doppler_sigma_hz));
        }
    }
}
