#include "dsp/receiver/detection/coherent_detector.h"
#include "dsp/receiver/synchronisation/carrier.h"
#include "dsp/receiver/track.h"

#include "keyed.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink;
using namespace gr::leolink::dsp;

BOOST_AUTO_TEST_CASE(track_pulls_in_timing_baud_index_and_carrier)
{
    const Keyed sent{0.1, 1.0005, 0.87, 0.02, 14};
    const Stream tones = sent.stream();
    const SyncState::Vector sigma{0.1, 4e-4, 0.06, 0, 0.04, 0};
    Track track(std::make_unique<CoherentDetector>(tones, Steadiness::fixed),
                {SyncState::Vector{128, 1, 0.833, 0, 0, 0}, sigma.cwiseAbs2().asDiagonal()});
    for (int chunk = 0; chunk < 5; ++chunk)
        track.grow(+1);
    const Symbol& symbol = track[700];
    BOOST_CHECK_SMALL(symbol.start - (sent.start + 764 * sent.period), 0.05);
    BOOST_CHECK_SMALL(symbol.period - sent.period, 2e-4);
    BOOST_CHECK_SMALL(symbol.h - sent.h, 0.01);
    BOOST_CHECK_SMALL(symbol.carrier - sent.centre, 0.005);
}

BOOST_AUTO_TEST_CASE(carrier_is_measured_at_the_start_despite_drift_and_a_slip)
{
    Symbols symbols(900);
    Samples phases;
    Gaussian noise(1, 0);
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        symbols[k].period = 1;
        symbols[k].carrier = 0.25;
        phases.push_back(phasor(2e-3 * k + 1e-6 * k * k + 0.4 * (k > 450)) + 0.1F * noise.pair());
    }
    const Carrier carrier = measure_carrier(symbols, phases);
    BOOST_CHECK_LT(carrier.sigma, 3e-4);
    BOOST_CHECK_SMALL(carrier.frequency - 0.252, 3 * carrier.sigma);
}
