#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/path.h>
#include <gnuradio/leolink/tdma_settings.h>

namespace gr::leolink {

/*!
 * \brief Measures the carrier phase of each burst in a stream of complex baseband.
 *
 * Bursts come by the schedule or, if its period is 0, at tags with the key `burst`. Time comes
 * from the sample count and `rx_time` tags. The offset and the path, which may be empty, are
 * taken off first.
 *
 * The port `phases` sends a dictionary for each burst: `time_s` and `rx_time` of its start,
 * `burst`, `predicted_doppler_hz`, and the vectors `offset_s` (from the start), `phase_cycles` and
 * `sigma_cycles`. Where no burst was found, the phase is NaN.
 */
class LEOLINK_API burst_phase_extractor : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<burst_phase_extractor>;
    static sptr make(const ExtractorSettings& settings, const BurstSchedule& schedule,
                     PathSource path);
};

} // namespace gr::leolink
