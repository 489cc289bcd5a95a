// What a recording does not say about the discriminator that made it: how many radians of the
// carrier's phase a unit of audio stands for. docs/receiver-theory.md gives the reasoning.
#pragma once

#include "dsp/basics.h"

#include <optional>

namespace gr::leolink::dsp {

using Audio = std::vector<float>;

/// Appends exp(j phase), where the phase grows by `scale` times each value. Returns the last phase.
float remodulate(const Audio& audio, float scale, float phase, Samples& out);

/// Audio before a de-emphasis with a time constant of this many samples.
Audio emphasised(const Audio& audio, float before, float time_constant);

/// Finds the scale, to about 5 %, and the de-emphasis, from a discriminator's hiss.
///
/// Noise through the receiver's channel filter has a correlation that rings, and so has its phase
/// alone. Audio that is remodulated at too small a scale has one that only decays, and so has
/// Gaussian noise at any scale. So the scale at which the ringing sets in gives the answer.
class HissModel {
public:
    struct Fit {
        float scale;
        float time_constant; ///< in samples
    };

    explicit HissModel(double sample_rate) : d_rate(sample_rate) {}

    /// Adds about 0.2 s. Returns nothing if the hiss so far is no discriminator's.
    std::optional<Fit> add(const Audio& hiss);

private:
    struct Guess {
        float time_constant;
        float middle_scale;
        std::vector<float> correlations; ///< for each scale and lag, summed
    };

    double d_rate;
    std::vector<Guess> d_guesses;
    int d_count = 0;
};

} // namespace gr::leolink::dsp
