#pragma once

#include "dsp/basics.h"

#include <array>

namespace gr::leolink::dsp {

/// Multiplies samples by a tone whose phase runs on from call to call, and starts at zero.
class Mixer {
public:
    explicit Mixer(double frequency) { tune(frequency); }

    /// In cycles a sample.
    void tune(double frequency);

    /// T is float or Sample. What is not usable() counts as zero. `in` and `out` may be the same.
    template <class T>
    void mix(const T* in, Index count, Sample* out);

private:
    static constexpr int run = 64; ///< samples that share a table

    double d_frequency = NAN;
    double d_cycles = 0;
    std::array<Sample, run> d_turns;
};

} // namespace gr::leolink::dsp
