#pragma once

#include "dsp/gaussian.h"
#include "dsp/modes/modulator.h"

#include <array>
#include <limits>
#include <random>

namespace gr::leolink::dsp {

constexpr double rate = 16'000;
constexpr float nan_value = std::numeric_limits<float>::quiet_NaN();
constexpr float infinity = std::numeric_limits<float>::infinity();
inline const Bytes frame(24, 'N' << 1);

inline Samples burst(Signal signal, double sample_rate = rate)
{
    Samples samples;
    Modulator({signal, sample_rate, {}, 3000, 12, 0.05}).send(frame, samples);
    return samples;
}

/// Stretches of noise, tones, pieces of bursts and impossible values, at any level.
inline Samples mayhem(Signal signal, unsigned seed, int stretches)
{
    std::mt19937 random(seed);
    Gaussian noise(seed, 0);
    const Samples keyed = burst(signal);
    const std::array<float, 8> levels{1, 1, 1e-3F, 1e-20F, 1e-42F, 3e4F, 9e11F, 3e38F};
    const std::array<float, 4> odd{0, nan_value, infinity, -infinity};
    Samples samples;
    while (stretches-- > 0) {
        const float level = levels[random() % levels.size()];
        const unsigned kind = random() % 8, offset = random() % keyed.size();
        const double tone = random() % 1000 / 1000.0;
        for (unsigned n = 0, count = random() % 5000; n < count; ++n) {
            const Sample piece = keyed[(n + offset) % keyed.size()];
            const std::array<Sample, 8> kinds{noise.pair(),
                                              phasor(tone * n),
                                              piece,
                                              piece + noise.pair(),
                                              n % 97 ? piece : odd[n % 4],
                                              odd[offset % 4],
                                              n % 500 ? 0.0F : 1.0F,
                                              piece * phasor(tone * n)};
            samples.push_back(level * kinds[kind]);
        }
    }
    return samples;
}

} // namespace gr::leolink::dsp
