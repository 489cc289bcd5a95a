#pragma once

#include "dsp/receiver/symbol.h"

#include <array>

namespace gr::leolink::dsp {

/// What a transmitter's symbols look like after its filters and the receiver's, and the colour
/// of the noise on them.
///
/// A symbol's waveform depends on its neighbours. It is modelled as ideal tones through a short
/// linear filter, which covers emphasis and group delay with few parameters, plus a correction for
/// each pattern of three levels, as far as the data show that the filter is not enough.
class ToneShape {
public:
    static constexpr int points = 3;   ///< samples a symbol
    static constexpr int patterns = 8; ///< previous, own and next level, the last in bit 0
    using Waveform = std::array<Sample, points>;

    /// Weighted sums over symbols, each turned so that its phase starts at zero.
    struct Sums {
        std::array<Waveform, patterns> waveforms{};
        std::array<float, patterns> weights{}; ///< inverse noise variance of each mean
        std::array<Sample, 3> noise{};         ///< autocorrelation of what the model leaves
    };

    /// `bandwidth` is that of the noise, in cycles a symbol. Call fit() before any use.
    explicit ToneShape(float bandwidth);

    /// Adds to the earlier sums, which keep the weight `forgetting`, and fits the model anew.
    void learn(const Sums& sums, float forgetting, float h);

    /// Fits the model anew for another modulation index.
    void fit(float h);

    /// The waveform of a pattern. Its energy averages 1.
    const Waveform& plain(int pattern) const { return d_plain[pattern]; }

    /// The same after whiten(), for four levels: the one before the previous counts too.
    const Waveform& whitened(int four_levels) const { return d_whitened[four_levels]; }

    Samples whiten(const Samples& samples) const;

private:
    void fit_waveforms(float h);
    void fit_whitener(float h);

    float d_stop_share;
    Sums d_sums;
    std::array<Waveform, patterns> d_plain;
    std::array<Waveform, 2 * patterns> d_whitened;
    std::array<Sample, 3> d_whitener{1};
};

} // namespace gr::leolink::dsp
