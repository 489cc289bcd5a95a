#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/channel_settings.h>
#include <gnuradio/sync_block.h>

namespace gr::leolink {

/*!
 * \brief Turns complex baseband by an oscillator's frequency offset and phase noise.
 */
class LEOLINK_API oscillator : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<oscillator>;
    static sptr make(const OscillatorSettings& settings, double sample_rate, std::uint64_t seed);

    /// It is safe while the flowgraph runs, and the phase stays continuous.
    virtual void set_oscillator(const OscillatorSettings& settings) = 0;
};

} // namespace gr::leolink
