#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/channel_settings.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/path.h>

namespace gr::leolink {

/*!
 * \brief Sends complex baseband along a moving path: y(t) = a x(t - tau) exp(j phase) + noise.
 *
 * Input and output sample n share one time, which comes from the sample count and `rx_time`
 * tags. Tags keep their index. When the input ends, the output runs on until the last input
 * sample has arrived. The signal should lie within +-0.4 of the sample rate.
 *
 * Outputs 1 to 3 are optional floats with the truth: group delay in s, Doppler in Hz, and
 * carrier phase in rad within +-pi. Doppler and phase include the oscillator's error.
 */
class LEOLINK_API pass_channel : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<pass_channel>;
    static sptr make(const ChannelSettings& settings, PathSource path);

    /// These are safe while the flowgraph runs, and the phase stays continuous.
    virtual void set_noise_density(double noise_density) = 0;
    virtual void set_oscillator(const OscillatorSettings& oscillator) = 0;
};

} // namespace gr::leolink
