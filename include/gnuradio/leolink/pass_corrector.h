#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/channel_settings.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/path.h>

namespace gr::leolink {

/*!
 * \brief Takes the carrier phase and the delay of a predicted path off complex baseband.
 *
 * Time comes from the sample count and `rx_time` tags, and tags keep their index. With the delay
 * corrected, output sample n is what was sent at the time of input sample n.
 *
 * A dictionary on the message port `steer` takes off a further `residual_doppler_hz`, beyond the
 * prediction, from the time `time_s` on (at once if that is absent or past). The phase stays
 * continuous.
 */
class LEOLINK_API pass_corrector : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<pass_corrector>;
    static sptr make(const CorrectorSettings& settings, PathSource path);

    /// Takes off a tuning error too, besides any steering. It is safe while the flowgraph runs.
    virtual void set_offset_hz(double offset_hz) = 0;
};

} // namespace gr::leolink
