#pragma once

#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// Detects the two levels that a discriminator makes of FSK, whatever the index.
///
/// A learnt equaliser turns the pulse into a short response, 1 + b1 D + b2 D^2, under white noise.
/// A Viterbi search undoes that response, and each survivor follows its own baseline, which
/// covers mistuning and AC coupling. Symbol::phase holds the baseline.
class BasebandDetector final : public Detector {
public:
    static constexpr int points = 2; ///< samples a symbol
    static constexpr int taps = 10;  ///< of the equaliser, and then b1 and b2
    using Weights = Eigen::Matrix<float, taps + 2, 1>;

    explicit BasebandDetector(const Stream& levels);

    SyncState::Vector process_noise() const override;
    std::pair<float, float> presence_range() const override { return {1.3F, 1.9F}; }
    float distance(const SyncState::Vector&, const Symbol&) const override { return 0; }
    void begin(Symbols& symbols) override;
    Alternatives detect(Symbols& symbols, Effort effort) override;
    SyncState::Evidence evidence(const Symbols& symbols, int first) const override;
    void learn(Symbols& symbols, float forgetting) override;

private:
    using Normal = Eigen::Matrix<float, taps + 2, taps + 2>;

    void read(const Symbols& symbols);
    std::vector<float> equalised() const;
    void measure(Symbols& symbols);

    const Stream& d_levels;
    Weights d_weights;
    Normal d_normal = Normal::Zero();
    Weights d_projection = Weights::Zero();

    // Of the symbols last read.
    Symbols d_symbols;
    std::vector<float> d_samples; ///< less the baseline, with zeros for the equaliser either side
};

} // namespace gr::leolink::dsp
