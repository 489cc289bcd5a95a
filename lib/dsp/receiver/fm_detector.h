#pragma once

#include "dsp/receiver/detector.h"
#include "dsp/receiver/fm_shape.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// Detects tones on FM from the IQ samples, matched to the waveform that it has learnt. With no
/// discriminator ahead of it, it has no FM threshold.
class FmDetector final : public Detector {
public:
    /// `filter` must limit `iq` to FmShape::points samples a symbol.
    FmDetector(const Stream& iq, const SincFilter& filter) : d_iq(iq), d_filter(filter) {}

    Branch branch() const override { return Branch::fm; }
    Sync::Vector wander() const override { return {0.006, 5e-5, 5e-4, 5e-4, 2e-3, 1e-5}; }
    std::pair<float, float> presence_range() const override { return {2.2F, 3.2F}; }
    void begin(Symbols& symbols) override;
    Rivals detect(Symbols& symbols, Effort effort) override;
    Sync::Evidence evidence(const Symbols& symbols, int first) const override;
    void learn(Symbols& symbols, float retain) override;
    std::optional<Carrier> carrier(int first, int last) const override;

private:
    void compare(Symbols& symbols);

    const Stream& d_iq;
    const SincFilter& d_filter;
    FmShape d_shape;
    PhaseMemory d_tone_memory, d_carrier_memory;

    // Of the symbols last detected.
    Symbols d_symbols;
    Samples d_samples;
    std::vector<float> d_thetas;
    Samples d_tone_phases, d_carrier_phases; ///< as add_phase_evidence takes them
    Samples d_carriers;                      ///< the best estimate of the carrier's phase
};

} // namespace gr::leolink::dsp
