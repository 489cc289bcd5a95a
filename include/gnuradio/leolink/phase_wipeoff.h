#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/instant.h>

namespace gr::leolink {

/*!
 * \brief Takes a stitched phase off complex baseband, for long coherent integration.
 *
 * Samples wait until the port `stitched` has told their phase, for up to `hold_s` of the stream;
 * older ones go out at the last known frequency. Time comes from the sample count and `rx_time`
 * tags. An extractor's unstitched phases are taken too. Tags keep their index, and an `arc` tag
 * marks the first sample of each arc.
 */
class LEOLINK_API phase_wipeoff : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<phase_wipeoff>;
    static sptr make(double sample_rate, Instant start, double hold_s);
};

} // namespace gr::leolink
