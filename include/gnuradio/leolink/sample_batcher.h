#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/instant.h>

namespace gr::leolink {

/*!
 * \brief A part of the satellite receiver, and not for use by itself.
 *
 * Sends a stream on as PDUs with `time_s`, on the port `batches`, down to its last sample.
 * A Python block cannot see a stream end, but it can see messages end.
 */
class LEOLINK_API sample_batcher : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<sample_batcher>;
    static sptr make(bool iq, double sample_rate, Instant start);
};

} // namespace gr::leolink
