#pragma once

#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// Decides each symbol by itself, from the strength of the two tones in it. That needs about
/// 4 dB more signal than CoherentDetector, and nothing of the transmitter's phase.
///
/// The pairs of strengths form two clusters, which need not lie on the axes: a distorted mark can
/// hold more of the space tone than of its own. The boundary between them is learnt.
class NoncoherentDetector final : public Detector {
public:
    explicit NoncoherentDetector(const Stream& tones) : d_tones(tones) {}

    SyncState::Vector process_noise() const override;
    std::pair<float, float> presence_range() const override { return {3.0F, 4.0F}; }
    float distance(const SyncState::Vector& guess, const Symbol& symbol) const override;
    bool plausible(const SyncState::Vector& state) const override { return plausible_tones(state); }
    void begin(Symbols& symbols) override;
    Alternatives detect(Symbols& symbols, Effort effort) override;
    SyncState::Evidence evidence(const Symbols& symbols, int first) const override;
    void learn(Symbols& symbols, float forgetting) override;

private:
    using Strengths = Eigen::Vector2f; ///< of the mark and of the space tone

    struct Look {
        Strengths early, prompt, late;
        std::array<Sample, 2> matches; ///< of the prompt window
    };

    void read(const Symbols& symbols);
    void measure_levels(Symbols& symbols) const;
    Strengths direction() const;

    const Stream& d_tones;
    std::vector<Look> d_looks;
    std::array<Strengths, 2> d_clusters; ///< for each level, at unit amplitude
    std::array<Strengths, 2> d_sums{Strengths::Zero(), Strengths::Zero()};
    std::array<float, 2> d_weights{};
};

} // namespace gr::leolink::dsp
