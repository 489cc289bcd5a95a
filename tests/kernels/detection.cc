#include "dsp/receiver/detection/coherent_detector.h"
#include "dsp/receiver/detection/noncoherent_detector.h"

#include "keyed.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink;
using namespace gr::leolink::dsp;

namespace {

/// Told the timing and the tones.
Symbols detect(Detector& detector, const Keyed& sent)
{
    Symbols symbols(1000);
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        symbols[k].start = sent.start + k * sent.period;
        symbols[k].period = sent.period;
        symbols[k].h = sent.h;
        symbols[k].carrier = sent.centre;
    }
    detector.begin(symbols);
    for (int pass = 0; pass < 3; ++pass) {
        detector.detect(symbols, Effort::thorough);
        detector.learn(symbols, 0);
    }
    return symbols;
}

int errors_in(const Symbols& symbols, const Keyed& sent)
{
    int errors = 0;
    for (std::size_t k = 10; k + 10 < symbols.size(); ++k)
        errors += symbols[k].level != sent.levels[k];
    return errors;
}

} // namespace

// At 7 dB, orthogonal noncoherent FSK has exp(-Eb/2N0) / 2 = 4 % of errors.
BOOST_AUTO_TEST_CASE(sequence_detection_is_far_ahead_of_single_symbols)
{
    const Keyed sent{0.4, 1.01, 5.0 / 6, 0.03, 7};
    const Stream tones = sent.stream();
    CoherentDetector coherent(tones, Steadiness::fixed);
    NoncoherentDetector noncoherent(tones);
    const Symbols symbols = detect(coherent, sent);
    BOOST_CHECK_LE(errors_in(symbols, sent), 4);
    BOOST_CHECK_SMALL(10 * std::log10(mean_of(symbols, &Symbol::snr)) - sent.ebn0_db, 1.0);
    BOOST_CHECK_LT(errors_in(detect(noncoherent, sent), sent), 0.04 * 980 + 3 * 6);
}
