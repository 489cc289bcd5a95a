#pragma once

#include "dsp/receiver/mode.h"
#include "dsp/receiver/track_manager.h"
#include "dsp/sample_clock.h"

#include <map>

namespace gr::leolink::dsp {

/// A frame as received. Times and the carrier are those of its first bit after the opening flag.
struct Frame {
    Bytes bytes;
    Instant time;
    double offset_s; ///< from the start of the stream
    double duration_s;
    double ebn0_db;
    double baud;
    double mark_hz; ///< for direct FSK, the tones are offsets from the carrier
    double space_hz;
    double carrier_offset_hz; ///< from the middle of the band; NaN for audio
    double doppler_hz;        ///< the carrier, from where it was expected
    double doppler_sigma_hz;
    std::string branch;
    bool repaired;
};

/// Audio, FM IQ or direct FSK in, AX.25 frames out. docs/receiver.md describes the method.
class Receiver {
public:
    struct Output {
        std::vector<Frame> frames;
        std::vector<float> soft; ///< a value for each symbol of each burst; space is positive
    };

    explicit Receiver(const ReceiverSettings& settings);
    Receiver(const Receiver&) = delete;

    SampleClock& clock() { return d_clock; }
    void enable_soft_symbols();
    void set_repair(bool repair) { d_results.repair = repair; }

    /// Moves the search for the carrier. A frame that is on the air just then may be lost.
    void set_offset_hz(double offset_hz);

    /// These append to `out`. Audio is real, and the other signals are complex.
    void push(const float* audio, Index count, Output& out);
    void push(const Sample* iq, Index count, Output& out);
    void finish(Output& out);

private:
    void take(const float* values, Index count, Output& out);
    void process(Output& out);
    void collect(double soft_before, Output& out);
    Frame describe(DecodedFrame decoded) const;

    ReceiverSettings d_settings;
    SampleClock d_clock;
    Mode d_mode;
    Results d_results;
    TrackManager d_manager;
    std::map<double, double> d_offsets_hz; ///< by the time from which each holds

    /// Input is processed in blocks of one size, so how it arrives cannot matter.
    std::vector<float> d_block;
    std::size_t d_filled = 0;
};

} // namespace gr::leolink::dsp
