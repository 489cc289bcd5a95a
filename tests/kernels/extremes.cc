// Random and extreme input for every kernel that takes samples or phases. The sanitizers judge
// memory and arithmetic; the checks here are that the output stays finite and the kernel recovers.

#include "dsp/afsk/coherent_demodulator.h"
#include "dsp/channel/channel.h"
#include "dsp/channel/corrector.h"
#include "dsp/tdma/stitcher.h"
#include "dsp/tdma/stream_extractor.h"
#include "dsp/tracking/observer.h"

#include "mayhem.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink;
using namespace gr::leolink::dsp;

namespace {

bool all_finite(const Samples& samples)
{
    return std::all_of(samples.begin(), samples.end(),
                       [](Sample x) { return std::isfinite(std::abs(x)); });
}

/// A range that swings by thousands of kilometres in each piece.
std::vector<PathPiece> wild_path(std::int64_t first, int count)
{
    std::vector<PathPiece> pieces;
    for (std::int64_t k = first; k < first + count; ++k) {
        const double delay_s = k % 2 ? 0 : 0.49, change_s = k % 2 ? 0.01 : -0.01;
        pieces.push_back({{delay_s, change_s}, {delay_s, change_s}, {1, 0}, {1, 0}});
    }
    return pieces;
}

} // namespace

BOOST_AUTO_TEST_CASE(channel_and_corrector_stay_finite_on_a_wild_path_and_clock)
{
    const Samples samples = mayhem(Signal::fm, 4, 12);
    Channel channel({rate, 26e9, {}, 1, {8000, 1e12, 1e12}, 1e-6, 200, 1}, wild_path);
    Corrector corrector({rate, 26e9, {}, true}, wild_path);
    for (SampleClock* clock : {&channel.clock(), &corrector.clock()}) {
        clock->stamp(1000, {99'999'999'999, 0.9});
        clock->stamp(9000, {0, 0});
    }
    Channel::Output received;
    channel.push(samples.data(), samples.size(), received);
    channel.finish(received);
    Samples corrected;
    corrector.push(samples.data(), samples.size(), corrected);
    corrector.finish(corrected);
    BOOST_CHECK(received.samples.size() >= samples.size() && all_finite(received.samples));
    BOOST_CHECK(!corrected.empty() && all_finite(corrected));
}

BOOST_AUTO_TEST_CASE(demodulator_keeps_its_pace_on_any_input)
{
    const Samples samples = mayhem(Signal::fsk, 5, 30);
    for (const double drift_noise : {0.0, 0.01, 1e9}) {
        CoherentDemodulator demodulator({rate, 149e6, 1200, 5, 6, 8, 0, 0, 0, drift_noise, 25});
        std::vector<CoherentDemodulator::Decision> out;
        demodulator.push(samples.data(), samples.size(), out);
        demodulator.finish(out);
        BOOST_CHECK_CLOSE(static_cast<double>(out.size()), samples.size() / rate * 1200, 1);

        CoherentDemodulator keyed({rate, 149e6, 1200, 5, 6, 8, 0, 0, 0, drift_noise, 25}, {40, 80});
        keyed.push(samples.data(), samples.size(), out);
        BOOST_CHECK_CLOSE(1.0 * keyed.take_bursts().size(), samples.size() / rate * 15, 2);
    }
}

BOOST_AUTO_TEST_CASE(carrier_and_burst_phases_are_finite_or_absent)
{
    const Samples samples = mayhem(Signal::fsk, 6, 40);
    std::vector<Observable> observables;
    Observer(rate, 0.02, {}).push(samples.data(), samples.size(), observables);
    BOOST_CHECK(!observables.empty());
    for (const Observable& seen : observables)
        BOOST_CHECK(std::isfinite(seen.doppler_hz + seen.doppler_sigma_hz + seen.phase_cycles));

    for (const auto& [psk_order, search_hz] : {std::pair{1, 0.0}, {4, 0.0}, {1, 1e9}, {4, 1e9}}) {
        const BurstFormat format{rate, 8e-3, 3, psk_order, psk_order > 1 ? 4000.0 : 0.0, {}};
        StreamExtractor extractor({format, 1626e6, 0}, {{}, 0.02, {}, search_hz}, {});
        std::vector<BurstPhases> bursts;
        extractor.push(samples.data(), samples.size(), bursts);
        extractor.finish(bursts);
        BOOST_CHECK(search_hz > 0 || !bursts.empty());
        for (const BurstPhases& phases : bursts)
            for (const PhaseRow& row : phases.rows)
                BOOST_CHECK(std::isfinite(row.time_s) && (!row.measured() || row.sigma_cycles > 0));
    }
}

BOOST_AUTO_TEST_CASE(stitcher_answers_every_burst_of_any_phases)
{
    std::mt19937 random(1);
    const std::array<double, 6> phases{0, 0.3, -7e5, 1e9, nan_value, 0.125};
    const std::array<double, 4> sigmas{0.01, 1e-12, 1e3, 0.2}, steps{1e-9, 0.02, 0.02, 1e4};
    Stitcher stitcher({{4, 1e-3, 1, 0, 0, 10, 0}, 8, 0, 0.05});
    Stitcher fitting({{4}, 8, 0, 0.05, {true, true, true, true, true}});
    std::vector<StitchedBurst> out;
    double time_s = 0;
    for (int k = 0; k < 150; ++k) {
        BurstRows rows(k % 2 ? 1 : 1 + random() % 9);
        for (PhaseRow& row : rows) {
            time_s += steps[random() % 4];
            row = {time_s, double(k), phases[random() % 6], sigmas[random() % 4]};
        }
        stitcher.push(rows, out);
        if (k < 12) // a fit takes long under the sanitizers
            fitting.push(rows, out);
    }
    stitcher.finish(out);
    fitting.finish(out);
    BOOST_CHECK(out.size() == 150 + 12);
    for (const StitchedBurst& rows : out)
        BOOST_CHECK(std::isnan(rows.front().slip_probability) ||
                    std::abs(rows.front().slip_probability - 0.5) <= 0.5);
}
