#pragma once

#include "dsp/receiver/branch.h"
#include "dsp/receiver/front_end/front_end.h"
#include "dsp/receiver/front_end/input.h"

#include <gnuradio/leolink/afsk_settings.h>

namespace gr::leolink::dsp {

constexpr double carrier_search_hz = 12'000; ///< either way; the most that one mode searches

/// The stages for one kind of signal, in a row.
struct Mode {
    std::vector<std::unique_ptr<Input>> inputs;
    std::vector<std::unique_ptr<FrontEnd>> front_ends; ///< each after those that it reads
    std::vector<std::vector<Chain>> lanes; ///< for each signal at one time, the best chain first
};

Mode mode_for(const ReceiverSettings& settings);

/// The width that holds most of the power of a usual signal.
double usual_width_hz(const ReceiverSettings& settings);

/// The least sample rate that holds the signal.
double least_sample_rate(const ReceiverSettings& settings);

} // namespace gr::leolink::dsp
