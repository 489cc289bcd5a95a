#include "dsp/receiver/acquisition/tone_acquisition.h"

#include "keyed.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink;
using namespace gr::leolink::dsp;

namespace {

std::optional<Candidate> search(const Keyed& sent)
{
    ToneAcquisition acquisition(
        [](double) { return std::vector<ToneAcquisition::Tones>{{0.833, 0}}; }, Clock::loose);
    return acquisition.search(sent.stream(), 256);
}

} // namespace

BOOST_AUTO_TEST_CASE(acquisition_measures_timing_baud_index_and_centre)
{
    for (const Keyed& sent : {Keyed{0.3, 1, 0.833, 0, 12}, Keyed{0.8, 1.05, 0.95, 0.04, 12},
                              Keyed{0.55, 0.97, 0.72, -0.02, 12}}) {
        const Candidate seen = search(sent).value_or(Candidate{});
        BOOST_REQUIRE(seen.sure());
        BOOST_CHECK_SMALL(wrap_cycles((seen.time - sent.start) / sent.period), 0.1);
        BOOST_CHECK_SMALL(seen.period - sent.period, 1e-3);
        BOOST_CHECK_SMALL(seen.h - sent.h, 0.05);
        BOOST_CHECK_SMALL(seen.centre - sent.centre, 0.03);
    }
}

BOOST_AUTO_TEST_CASE(acquisition_is_not_sure_of_noise)
{
    const auto seen = search({0, 1, 0.833, 0, -30});
    BOOST_CHECK(!seen || !seen->sure());
}
