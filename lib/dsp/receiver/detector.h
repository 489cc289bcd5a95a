#pragma once

#include "dsp/receiver/carrier.h"
#include "dsp/receiver/sync.h"

namespace gr::leolink::dsp {

enum class Branch { fm, coherent, noncoherent };

/// The decay, for each symbol, of the averages of amplitude and noise. Lower follows faster fades.
constexpr float level_keep = 0.96F;

/// Of one symbol's samples.
template <int points>
float energy_of(const Sample* samples)
{
    float sum = 0;
    for (int n = 0; n < points; ++n)
        sum += power(samples[n]);
    return sum;
}

/// One way to turn the samples of a burst into levels. It learns the transmitter as it goes.
class Detector {
public:
    virtual ~Detector() = default;

    virtual Branch branch() const = 0;

    /// How far each element of the Sync may wander in a chunk, rms.
    virtual Sync::Vector wander() const = 0;

    /// The range of Symbol::snr over which "only noise" turns into "a signal". Noise reads well
    /// above zero, because the decisions are fitted to it.
    virtual std::pair<float, float> presence_range() const = 0;

    /// Takes a first look at a burst, and sets the symbols' amplitude and noise.
    virtual void begin(Symbols& symbols) = 0;

    /// Decides the symbols, and measures their amplitude, noise and SNR.
    virtual Rivals detect(Symbols& symbols, Effort effort) = 0;

    /// What the last detect() says about the Sync of the chunk that starts at symbol `first`.
    virtual Sync::Evidence evidence(const Symbols& symbols, int first) const = 0;

    /// Fits the transmitter's waveform to the symbols last detected, now placed more exactly.
    /// `retain` is the weight left to what it learnt before.
    virtual void learn(Symbols& symbols, float retain) = 0;

    /// The carrier over some of the symbols last detected, if this detector follows its phase.
    virtual std::optional<Carrier> carrier(int /*first*/, int /*last*/) const { return {}; }

    /// From 0 for noise to 1 for a signal.
    float presence(float snr) const
    {
        const auto [low, high] = presence_range();
        return std::clamp((snr - low) / (high - low), 0.0F, 1.0F);
    }
};

} // namespace gr::leolink::dsp
