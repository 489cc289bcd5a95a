#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/path.h>
#include <gnuradio/leolink/tdma_settings.h>

namespace gr::leolink {

/*!
 * \brief Measures the carrier phase of bursts that come as complex PDUs, in gr-iridium's form.
 *
 * A PDU on the port `in` needs `timestamp` (ns, of its first sample) and `sample_rate`. It may
 * have `center_frequency` (Hz, at the samples' 0 Hz) and `relative_frequency` (cycles a sample,
 * roughly where the burst lies). Bursts further than `span_hz / 2` from the predicted frequency
 * belong to other channels and are passed over.
 *
 * `phases` is as for burst_phase_extractor. `burst_handled` acknowledges every PDU.
 */
class LEOLINK_API pdu_phase_extractor : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<pdu_phase_extractor>;
    static sptr make(const ExtractorSettings& settings, double span_hz, PathSource path);
};

} // namespace gr::leolink
