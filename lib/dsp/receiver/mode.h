#pragma once

#include "dsp/downconverter.h"
#include "dsp/receiver/branch.h"
#include "dsp/receiver/front_end/front_end.h"

#include <gnuradio/leolink/afsk_settings.h>

namespace gr::leolink::dsp {

constexpr double carrier_search_hz = 12'000; ///< either side of where the user expects it

/// Of IQ, this much is kept either side of where the carrier is expected.
constexpr double channel_hz = 20'000;

/// The stages for one kind of signal, in a row.
struct Mode {
    /// A stream that the receiver fills from its input.
    struct Input {
        Downconverter downconverter;
        Stream stream;
    };

    std::vector<std::unique_ptr<Input>> inputs;
    std::vector<std::unique_ptr<FrontEnd>> front_ends; ///< each after those that it reads
    std::vector<Chain> chains;
};

Mode mode_for(const ReceiverSettings& settings);

/// The least sample rate that holds the signal.
double least_sample_rate(const ReceiverSettings& settings);

} // namespace gr::leolink::dsp
