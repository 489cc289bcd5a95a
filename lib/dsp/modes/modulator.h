#pragma once

#include "dsp/modes/scheme.h"
#include "dsp/receiver/framing/description.h"

namespace gr::leolink::dsp {

/// Frames in, bursts out. IQ has unit power. Audio is the real part, with unit amplitude.
class Modulator {
public:
    explicit Modulator(const ModulatorSettings& settings);

    /// Appends the samples that fall within these symbols, continuing from the last call.
    void key(const std::uint8_t* levels, Index count, Samples& out)
    {
        d_keyer->key(levels, count, out);
    }

    /// Appends a frame's burst, and returns the length of that. Then appends the gap.
    Index send(const Bytes& frame, Samples& out);

private:
    Levels levels_for(const Bytes& frame) const;

    ModulatorSettings d_settings;
    std::optional<Description> d_described;
    std::unique_ptr<Keyer> d_keyer;
};

} // namespace gr::leolink::dsp
