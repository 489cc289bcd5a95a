#pragma once

#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/detection/tone_shape.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// Detects continuous-phase tones as a sequence, with the waveform that it has learnt.
class CoherentDetector final : public Detector {
public:
    CoherentDetector(const Stream& tones, Steadiness centre)
        : d_tones(tones), d_centre(centre), d_shape(tones.bandwidth)
    {
    }

    SyncState::Vector process_noise() const override;
    std::pair<float, float> presence_range() const override { return {1.4F, 2.0F}; }
    float forgiving_snr() const override { return 3.6F; }
    float distance(const SyncState::Vector& guess, const Symbol& symbol) const override;
    bool plausible(const SyncState::Vector& state) const override { return plausible_tones(state); }
    void begin(Symbols& symbols) override;
    Alternatives detect(Symbols& symbols, Effort effort) override;
    SyncState::Evidence evidence(const Symbols& symbols, int first) const override;
    void learn(Symbols& symbols, float forgetting) override;
    Samples carrier_phases(Symbols& symbols) override;

private:
    void read(const Symbols& symbols);
    void compare(Symbols& symbols);

    const Stream& d_tones;
    Steadiness d_centre;
    ToneShape d_shape;
    PhaseMemory d_memory;

    /// A symbol's residual energy, and the noise that a correlation sees, summed. Their ratio is
    /// below the number of samples, as the front end's band is narrower than the sample rate.
    float d_residual_sum = 120, d_noise_sum = 50;

    // Of the symbols last read.
    Symbols d_symbols;
    Samples d_plain;
    Samples d_white;
    Samples d_phases; ///< correlation with the decided waveform, as add_phase_evidence takes it
    Samples d_starts; ///< the best estimate of each symbol's phase at its start
};

} // namespace gr::leolink::dsp
