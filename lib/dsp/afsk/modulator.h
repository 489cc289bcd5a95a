#pragma once

#include "dsp/afsk/modem.h"
#include "dsp/receiver/framing/hdlc.h"

namespace gr::leolink::dsp {

/// Continuous-phase keying, exact at any ratio of sample rate to baud.
///
/// IQ has unit power. Audio is the real part, with unit amplitude.
class Modulator {
public:
    explicit Modulator(const ModulatorSettings& settings);

    /// Appends the samples that fall within these symbols, continuing from the last call.
    void key(const std::uint8_t* levels, Index count, Samples& out);

    /// Appends a frame between flags, and returns the length of that. Then appends the gap.
    Index send(const Bytes& frame, Samples& out);

private:
    void key_carrier(const std::uint8_t* levels, Index count, Samples& out);

    ModulatorSettings d_settings;
    double d_next_sample = 0;    ///< its time after the start of the next symbol, in samples
    double d_tone_cycles = 0;    ///< at the start of the next symbol
    double d_carrier_cycles = 0; ///< likewise
};

} // namespace gr::leolink::dsp
