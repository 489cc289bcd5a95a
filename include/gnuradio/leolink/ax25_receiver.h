#pragma once

#include <gnuradio/leolink/afsk_settings.h>
#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>

namespace gr::leolink {

/*!
 * \brief Finds AFSK or FSK bursts and decodes their AX.25 frames, knowing nothing of them
 * beforehand.
 *
 * The input is float for audio and complex for IQ, at any level.
 *
 * The message port `frames` gives each frame once, as a PDU without its FCS. The metadata has
 * `rx_time`, `time_s`, `offset_s`, `duration_s`, `ebn0_db`, `baud`, `mark_hz`, `space_hz`, `branch`
 * and `repaired`, and for IQ `carrier_offset_hz`, `doppler_hz` and `doppler_sigma_hz`. Time comes
 * from the sample count and `rx_time` tags. After an `rx_freq` tag there is `frequency_hz` too.
 *
 * The optional output has a float for each symbol of each burst, in order and once, before NRZI
 * decoding: the log-likelihood ratio of the higher tone, over 8 and cut off at 1 either way.
 * A burst's first has the tags `burst_start`, `rx_time`, `ebn0_db` and, for IQ,
 * `carrier_offset_hz`. Without ReceiverSettings::ax25, zeros fill the time between bursts.
 */
class LEOLINK_API ax25_receiver : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<ax25_receiver>;
    static sptr make(const ReceiverSettings& settings);

    /// These are safe while the flowgraph runs. A new offset may cost the frame that is on the air.
    virtual void set_offset_hz(double offset_hz) = 0;
    virtual void set_repair(bool repair) = 0;
};

} // namespace gr::leolink
