#pragma once

#include "dsp/receiver/detection/equaliser.h"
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
    static constexpr int taps = 10;

    explicit BasebandDetector(const Stream& levels);

    SyncState::Vector process_noise() const override;
    std::pair<float, float> presence_range() const override { return {1.3F, 1.9F}; }
    float distance(const SyncState::Vector&, const Symbol&) const override { return 0; }
    void begin(Symbols& symbols) override;
    Alternatives detect(Symbols& symbols, Effort effort) override;
    SyncState::Evidence evidence(const Symbols& symbols, int first) const override;
    void learn(Symbols& symbols, float forgetting) override;

private:
    void read(const Symbols& symbols);
    void measure(Symbols& symbols);

    const Stream& d_levels;
    Equaliser<taps, points> d_equaliser;

    // Of the symbols last read.
    Symbols d_symbols;
    std::vector<float> d_samples; ///< less the baseline, with zeros for the equaliser either side
};

} // namespace gr::leolink::dsp
