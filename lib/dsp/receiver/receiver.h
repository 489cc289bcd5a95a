#pragma once

#include "dsp/afsk/hdlc.h"
#include "dsp/sample_clock.h"

#include <gnuradio/leolink/afsk_settings.h>

#include <memory>

namespace gr::leolink::dsp {

/// Of IQ, this much is kept either side of where the carrier is expected.
constexpr double channel_hz = 20'000;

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
    double doppler_hz; ///< the carrier, from where it was expected; NaN for audio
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
    ~Receiver();

    SampleClock& clock() { return d_clock; }
    void enable_soft_symbols();

    /// These append to `out`. Audio is real, and the other signals are complex.
    void push(const float* audio, Index count, Output& out);
    void push(const Sample* iq, Index count, Output& out);
    void finish(Output& out);

private:
    struct Parts;

    void take(const float* values, Index count, Output& out);
    void process(Output& out);
    void collect(Output& out);

    ReceiverSettings d_settings;
    SampleClock d_clock;
    std::unique_ptr<Parts> d_parts;

    /// Input is processed in blocks of one size, so how it arrives cannot matter.
    std::vector<float> d_block;
    std::size_t d_filled = 0;
};

} // namespace gr::leolink::dsp
