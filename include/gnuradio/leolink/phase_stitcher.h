#pragma once

#include <gnuradio/leolink/api.h>
#include <gnuradio/leolink/fallible_block.h>
#include <gnuradio/leolink/tdma_settings.h>

namespace gr::leolink {

/*!
 * \brief Joins the phases of bursts into one continuous phase, a fixed number of bursts late.
 *
 * The port `in` takes a dictionary for each burst: `rx_time` or `time_s`, and `phase_cycles`,
 * `sigma_cycles` and optionally `offset_s`, as numbers or as vectors of one length.
 *
 * The port `stitched` sends one for each burst: `time_s`, `rx_time`, `burst`, `arc`, `wild`,
 * `slip_probability`, `carrier_hz`, `doppler_hz` and `doppler_sigma_hz`, and the vectors
 * `offset_s`, `phase_cycles`, `sigma_cycles`, `smoothed_frequency_hz`, `filtered_phase_cycles`,
 * `filtered_sigma_cycles` and `filtered_frequency_hz`.
 *
 * Levels that the settings leave to be fitted are logged after the first fit and at the end.
 */
class LEOLINK_API phase_stitcher : virtual public fallible_block {
public:
    using sptr = std::shared_ptr<phase_stitcher>;
    static sptr make(const StitcherSettings& settings);

    /// With the levels as they were last fitted. It may be called while the flowgraph runs.
    virtual PhaseModel fitted() const = 0;
};

} // namespace gr::leolink
