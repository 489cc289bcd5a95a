#pragma once

#include "dsp/receiver/symbol.h"

#include <Eigen/Core>

#include <array>

namespace gr::leolink::dsp {

/// How the tones of a transmitter turn its carrier.
///
/// For each tone the carrier's phase is a short Fourier series in the tone's phase theta, which
/// covers flat and emphasised FM, phase modulation, and sine, clipped and square tones. Where the
/// tone changes, the carrier's phase is continuous, so the difference of the two series stays
/// behind as a step. Two more terms mend that step for filters with memory.
class FmShape {
public:
    static constexpr int points = 16; ///< samples a symbol
    static constexpr int bins = 128;  ///< of theta at a symbol's start
    static constexpr int tone_terms = 7;
    static constexpr int size = 2 * tone_terms + 2;
    using Vector = Eigen::Matrix<float, size, 1>;
    using Matrix = Eigen::Matrix<float, size, size>;
    using Terms = Eigen::Matrix<float, tone_terms, 1>;

    /// One symbol, with unit energy.
    struct Waveform {
        alignas(64) std::array<float, points> re, im;
        std::array<float, points> slope; ///< of the carrier's phase against theta
        float slope_power;
    };

    /// A symbol's correlation with a waveform, and with the waveform times its slope.
    struct Match {
        Sample value, sloped;
    };

    /// Sine tones with these modulation indices.
    void reset(float mark_index, float space_index);

    /// One Gauss-Newton step, after the earlier ones have been weighted by `forgetting`.
    void learn(const Vector& gradient, const Matrix& curvature, float forgetting);

    /// Prepares the waveforms, for tones that turn by `steps` cycles in a symbol.
    void tabulate(std::array<float, 2> steps);

    /// Theta is in cycles.
    static int bin_of(float theta)
    {
        return static_cast<int>(std::lrint(theta * bins)) & (bins - 1);
    }
    const Waveform& waveform(int level, int bin) const { return d_waveforms[level * bins + bin]; }
    Match match(const Sample* samples, int level, int bin) const;

    /// The step that the carrier takes when the tone changes to `level`.
    Sample step_to(int level, int bin) const
    {
        return level ? d_steps[bin] : std::conj(d_steps[bin]);
    }

    /// How the carrier's phase within a symbol, and that step, depend on the parameters.
    static const Terms& terms(float theta);
    static Vector step_terms(int level, float theta);

private:
    Vector d_parameters = Vector::Zero();
    Matrix d_information = Matrix::Zero();
    std::vector<Waveform> d_waveforms = std::vector<Waveform>(2 * bins);
    std::array<Sample, bins> d_steps;
};

/// The modulation indices of mark and space that best explain some symbols, taken one at a time,
/// and the mean energy that they explain.
struct IndexFit {
    float mark, space, energy;
};
IndexFit fit_indices(const Samples& samples, std::array<float, 2> steps);

} // namespace gr::leolink::dsp
