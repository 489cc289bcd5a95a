// What the receiver gives out, in seconds and hertz.
#pragma once

#include "dsp/receiver/symbol.h"

#include <gnuradio/leolink/modem_settings.h>

#include <string>

namespace gr::leolink::dsp {

/// What is known of a stretch of signal. Times and the carrier are those of its first symbol.
struct Measured {
    Instant time;
    double offset_s; ///< from the start of the stream
    double duration_s;
    double ebn0_db;
    double baud;
    double mark_hz; ///< for direct FSK, the tones are offsets from the carrier; NaN in its audio
    double space_hz;
    double carrier_offset_hz; ///< from the middle of the band; NaN for audio
    double doppler_hz;        ///< the carrier, from where it was expected
    double doppler_sigma_hz;
    std::string branch;
};

/// A frame, from its first bit after the opening flag, or the sync word and header.
struct Frame : Measured {
    Bytes bytes;
    bool repaired;
    Framing framing;
};

/// Symbols of a burst that follow one another.
struct SoftRun : Measured {
    std::vector<float> llrs; ///< log-likelihood ratios in favour of the higher tone
    int lane;                ///< tells signals apart that are on the air at once
    bool starts_burst;
    int rank; ///< of the branch
};

/// A burst that one branch followed, and got no frame from. Another may have.
struct Miss : Measured {
    bool framed; ///< it showed flags, call signs or a sync word
};

struct ReceiverOutput {
    std::vector<Frame> frames;
    std::vector<SoftRun> soft;
    std::vector<Miss> misses;
    bool crowded = false; ///< there were more signals at once than it can receive
};

} // namespace gr::leolink::dsp
