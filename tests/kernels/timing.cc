#include "dsp/timing/clock_filter.h"
#include "dsp/timing/time_scale.h"

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::leolink::dsp;

namespace {

/// Readings near zero, with spells of everything else.
struct Havoc {
    explicit Havoc(int seed) : random(seed) {}

    double uniform() { return std::uniform_real_distribution<>()(random); }
    double any_size(double low, double high) { return low * std::pow(high / low, uniform()); }
    double interval_s() { return uniform() < 0.97 ? 1 : any_size(1e-4, 1e7); }

    double reading_s()
    {
        if (uniform() < 0.03)
            offset_s = uniform() < 0.5 ? 0 : any_size(1e-9, 1e5);
        if (uniform() < 0.1)
            return uniform() < 0.8 ? NAN : any_size(1e-300, 1e8);
        return offset_s + 1e-8 * uniform();
    }

    std::mt19937 random;
    double offset_s = 0;
};

} // namespace

BOOST_AUTO_TEST_CASE(clock_filter_gives_numbers_whatever_it_reads)
{
    for (int seed = 0; seed < 8; ++seed) {
        Havoc gnss(seed);
        Havoc ptp(100 + seed);
        ClockSettings settings{{}, seed == 7, seed % 2 == 0, static_cast<LearntOffset>(seed % 3)};
        settings.noise = {1e-25, seed == 1 ? 0 : 3e-27, {gnss.any_size(1e-26, 1e-12)}, {2e-13}};
        ClockFilter filter(settings);
        double time_s = 0;
        for (int n = 0; n < 150; ++n) {
            time_s += gnss.interval_s();
            const auto estimate = filter.step(time_s, gnss.reading_s(), ptp.reading_s());
            BOOST_REQUIRE(std::isfinite(estimate.bias_s + estimate.drift + estimate.bias_sigma_s));
        }
    }
}

BOOST_AUTO_TEST_CASE(time_scale_weights_sum_to_one_whatever_it_reads)
{
    Havoc havoc(0);
    TimeScale scale(std::nullopt);
    double time_s = 0;
    for (int n = 0; n < 3000; ++n) {
        scale.name_clocks({"a", std::to_string(n / 40), std::to_string(-1 - n / 1200)});
        const std::array readings_s{1e-8 * havoc.uniform(), havoc.reading_s(), havoc.reading_s()};
        std::array<TimeScale::Share, 3> shares;
        time_s += havoc.interval_s();
        BOOST_REQUIRE(
            std::isfinite(scale.step(time_s, readings_s.data(), shares.data()).timescale_s));
        double total = 0;
        for (const auto& share : shares)
            total += std::isnan(share.weight) ? 0 : share.weight;
        BOOST_REQUIRE(std::abs(total - 1) < 1e-9);
    }
}
