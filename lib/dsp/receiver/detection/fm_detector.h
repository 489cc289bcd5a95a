#pragma once

#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/detection/fm_shape.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// Detects tones on FM from the IQ samples, matched to the waveform that it has learnt. With no
/// discriminator ahead of it, it has no FM threshold. Symbol::phase holds the tone's phase, in
/// cycles.
class FmDetector final : public Detector {
public:
    /// Limits IQ to FmShape::points samples a symbol. One can serve many detectors.
    static SincFilter filter_for(const Stream& iq);

    FmDetector(const Stream& iq, const SincFilter& filter, Steadiness carrier)
        : d_iq(iq), d_filter(filter), d_carrier(carrier)
    {
    }

    SyncState::Vector process_noise() const override;
    std::pair<float, float> presence_range() const override { return {2.2F, 3.2F}; }
    float distance(const SyncState::Vector& guess, const Symbol& symbol) const override;
    bool plausible(const SyncState::Vector& state) const override { return plausible_tones(state); }
    void begin(Symbols& symbols) override;
    Alternatives detect(Symbols& symbols, Effort effort) override;
    SyncState::Evidence evidence(const Symbols& symbols, int first) const override;
    void learn(Symbols& symbols, float forgetting) override;
    Samples carrier_phases(Symbols& symbols) override;

private:
    float noise_dimensions() const;
    void follow_wander(Symbols& symbols);
    void compare(Symbols& symbols);

    const Stream& d_iq;
    const SincFilter& d_filter;
    Steadiness d_carrier;
    FmShape d_shape;
    PhaseMemory d_tone_memory, d_carrier_memory;

    // Of the symbols last detected.
    Symbols d_symbols;
    Samples d_samples;
    Samples d_tone_phases, d_carrier_phases; ///< as add_phase_evidence takes them
    Samples d_carriers;                      ///< the best estimate of the carrier's phase
};

} // namespace gr::leolink::dsp
