#pragma once

#include <gnuradio/leolink/afsk_settings.h>
#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/tdma_settings.h>

namespace gr::leolink {

/*!
 * \brief The Viterbi-Kalman demodulator of "An All-Digital Coherent AFSK Demodulator for CubeSat
 * Applications", for direct CPFSK on a known path.
 *
 * Symbol 0 must have been sent, with phase zero, at the time of the first input sample.
 *
 * Output 0 has a byte for each symbol, 1 for the upper tone. Outputs 1 to 4 are optional floats
 * at the same rate: the filter's phase in rad within +-pi, Doppler in Hz, drift in Hz/s, and the
 * trace of its covariance.
 *
 * With `bursts`, the outputs hold only their symbols, and the port `phases` sends each one's phase
 * for phase_stitcher, up to a multiple of 1 / h_denominator cycle. Those messages are dated from
 * `start`, unless an `rx_time` tag gives the time.
 */
class LEOLINK_API coherent_demodulator : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<coherent_demodulator>;
    static sptr make(const DemodulatorSettings& settings, const SymbolBursts& bursts = {},
                     Instant start = {});
};

} // namespace gr::leolink
