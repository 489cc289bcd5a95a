#include "dsp/sinc.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink::dsp;

BOOST_AUTO_TEST_CASE(sinc_filter_passes_and_stops_tones_between_samples)
{
    const SincFilter filter(0.1, 0.15, 70);
    for (const double frequency : {-0.1, 0.0, 0.03, 0.1, 0.15, -0.3}) {
        Samples tone;
        for (int n = -filter.reach(); n <= filter.reach(); ++n)
            tone.push_back(phasor(frequency * n));
        for (const double fraction : {0.0, 0.123, 0.5, 0.999}) {
            const Sample expected = std::abs(frequency) <= 0.1 ? phasor(frequency * fraction) : 0;
            BOOST_TEST(std::abs(filter.at(&tone[filter.reach()], fraction) - expected) < 5e-4);
        }
    }
}
