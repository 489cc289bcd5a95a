#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/instant.h>

namespace gr::leolink {

/*!
 * \brief Measures the Doppler and phase of an unmodulated carrier, once each coherent interval.
 *
 * The input is complex baseband in which the carrier is the strongest signal, anywhere in the
 * band. `start` is the time of the first sample, unless an `rx_time` tag gives it.
 *
 * The port `measurements` gets a dictionary for each two successive intervals that hold the
 * carrier, dated where they meet: `time_s`, `rx_time`, `doppler_hz`, `doppler_sigma_hz`,
 * `phase_cycles`, `phase_sigma_cycles` and `cn0_dbhz`, and `carrier_hz` unless that is 0.
 */
class LEOLINK_API carrier_observables : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<carrier_observables>;
    static sptr make(double sample_rate, double interval_s, Instant start, double carrier_hz = 0);
};

} // namespace gr::leolink
