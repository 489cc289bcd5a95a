#pragma once

#include <gnuradio/leolink/afsk_settings.h>
#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>

namespace gr::leolink {

/*!
 * \brief The Viterbi-Kalman demodulator of "An All-Digital Coherent AFSK Demodulator for CubeSat
 * Applications", for continuous direct CPFSK on a known path.
 *
 * Symbol 0 must have been sent, with phase zero, at the time of the first input sample.
 *
 * Output 0 has a byte for each symbol, 1 for the upper tone. Outputs 1 to 4 are optional floats
 * at the same rate: the filter's phase in rad within +-pi, Doppler in Hz, drift in Hz/s, and the
 * trace of its covariance.
 */
class LEOLINK_API coherent_demodulator : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<coherent_demodulator>;
    static sptr make(const DemodulatorSettings& settings);
};

} // namespace gr::leolink
