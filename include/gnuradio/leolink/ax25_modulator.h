#pragma once

#include <gnuradio/leolink/afsk_settings.h>
#include <gnuradio/leolink/api.h>
#include <gnuradio/sync_block.h>

namespace gr::leolink {

/*!
 * \brief Sends each PDU on the message port `frames` as an AX.25 burst, followed by silence.
 *
 * A PDU holds a frame without its FCS. The output is float of unit amplitude for audio, and
 * complex of unit power for FM or direct FSK. The tags `tx_sob` and `tx_eob` mark the first and
 * last sample of each burst. There is no output while there is no frame.
 */
class LEOLINK_API ax25_modulator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<ax25_modulator>;
    static sptr make(const ModulatorSettings& settings);

    /// These are safe while the flowgraph runs, and hold from the next burst on.
    virtual void set_deviation_hz(double deviation_hz) = 0;
    virtual void set_preamble_flags(int preamble_flags) = 0;
    virtual void set_gap_s(double gap_s) = 0;
};

} // namespace gr::leolink
