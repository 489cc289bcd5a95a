#pragma once

#include "dsp/receiver/synchronisation/phase_evidence.h"
#include "dsp/smooth.h"

namespace gr::leolink::dsp {

/// What a carrier's frequency does.
enum class Steadiness {
    fixed,     ///< there is none, only tones
    steady,    ///< it drifts with Doppler
    wandering, ///< a station's DC blocker or frequency control has moved it about
};

/// The loop with which each survivor follows the carrier. A faster one follows more wander, and
/// more noise.
struct PhaseLoop {
    float forgetting;
    float frequency_gain = 0; ///< the share of each phase error that goes to its own frequency
};

constexpr PhaseLoop wandering_loop{0.72F, 0.04F};

/// Of the averages of amplitude and noise, for each symbol. Lower follows faster fades.
constexpr float level_forgetting = 0.96F;

/// Of one symbol's samples.
template <int points>
float energy_of(const Sample* samples)
{
    float sum = 0;
    for (int n = 0; n < points; ++n)
        sum += power(samples[n]);
    return sum;
}

/// The distance of a guess for a detector that follows the tones' phase.
inline float coherent_distance(double h_error, double centre_error)
{
    constexpr double h_pull_in = 0.15, centre_pull_in = 0.08; // cycles a symbol
    return std::max(std::abs(h_error) / h_pull_in, std::abs(centre_error) / centre_pull_in);
}

/// For a detector of two tones.
inline bool plausible_tones(const SyncState::Vector& state)
{
    return state[SyncState::h] > 0.2 && state[SyncState::h] < 10;
}

/// One way to turn the samples of a burst into levels. It learns the transmitter as it goes.
class Detector {
public:
    virtual ~Detector() = default;

    /// How far each element of the SyncState may wander in a chunk, rms.
    virtual SyncState::Vector process_noise() const = 0;

    /// The range of Symbol::snr over which "only noise" turns into "a signal". Noise reads well
    /// above zero, because the decisions are fitted to it.
    virtual std::pair<float, float> presence_range() const = 0;

    /// Above this SNR, noise does not explain a failure, and Effort::forgiving is worth a try.
    virtual float forgiving_snr() const { return HUGE_VALF; }

    /// How far the tones of a guess lie from those of a symbol. It pulls in from up to 1.
    virtual float distance(const SyncState::Vector& guess, const Symbol& symbol) const = 0;

    /// Whether a transmitter could be in that state, apart from its timing.
    virtual bool plausible(const SyncState::Vector& /*state*/) const { return true; }

    /// Takes a first look at a burst, and sets the symbols' amplitude and noise.
    virtual void begin(Symbols& symbols) = 0;

    /// Decides the symbols, and measures their amplitude, noise and SNR.
    virtual Alternatives detect(Symbols& symbols, Effort effort) = 0;

    /// What the last detect() says about the SyncState of the chunk that starts at symbol `first`.
    virtual SyncState::Evidence evidence(const Symbols& symbols, int first) const = 0;

    /// Fits the transmitter's waveform to the symbols last detected, now placed more exactly.
    /// `forgetting` is the weight left to what it learnt before.
    virtual void learn(Symbols& symbols, float forgetting) = 0;

    /// For symbols that it has decided, the carrier's phase against Symbol::carrier, if it
    /// follows that. The length of each is its inverse variance.
    virtual Samples carrier_phases(Symbols& /*symbols*/) { return {}; }

    /// From 0 for noise to 1 for a signal.
    float presence(float snr) const
    {
        const auto [low, high] = presence_range();
        return std::clamp((snr - low) / (high - low), 0.0F, 1.0F);
    }
};

} // namespace gr::leolink::dsp
