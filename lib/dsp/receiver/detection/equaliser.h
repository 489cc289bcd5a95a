// What the detectors of two levels share: a learnt equaliser, and the search that follows it.
#pragma once

#include "dsp/receiver/detection/detector.h"

#include <Eigen/Cholesky>

namespace gr::leolink::dsp {

inline float sign_at(const Symbols& symbols, int k)
{
    return symbols[std::max(k, 0)].level ? 1 : -1;
}

/// The response 1 + b1 D + b2 D^2, into which an equaliser turns the pulse.
struct Response {
    float b1, b2;

    float at(const Symbols& symbols, int k) const
    {
        return sign_at(symbols, k) + b1 * sign_at(symbols, k - 1) + b2 * sign_at(symbols, k - 2);
    }
};

/// Decides the levels from one equalised value for each, by a four-state Viterbi search.
///
/// Each survivor follows its own baseline, with this share of each error. A click cannot outvote
/// its neighbours.
Alternatives search_levels(Symbols& symbols, const std::vector<float>& equalised, Response response,
                           float baseline_gain, Effort effort);

/// How much each symbol is to count in a fit. On a preamble, least squares would learn to tell each
/// level from the earlier ones, and not from the signal. So the patterns of three levels are made
/// about as common as in random data.
std::vector<float> fitting_weights(const Symbols& symbols, const Detector& detector);

/// Least squares: its output, less b1 and b2 times the earlier levels, is the level.
template <int taps, int stride>
class Equaliser {
public:
    using Taps = Eigen::Matrix<float, taps, 1>;
    using Weights = Eigen::Matrix<float, taps + 2, 1>; ///< the taps, and then b1 and b2

    /// It starts from `usual`, and is held near that where the signal says little.
    explicit Equaliser(const Taps& usual)
    {
        d_usual << usual, 0, 0;
        weights = d_usual;
    }

    Response response() const { return {weights[taps], weights[taps + 1]}; }

    /// Symbol k has the `taps` inputs from k * stride on.
    std::vector<float> apply(const std::vector<float>& inputs, std::size_t count) const
    {
        std::vector<float> out(count);
        for (std::size_t k = 0; k < count; ++k)
            out[k] = weights.template head<taps>().dot(Taps::Map(&inputs[k * stride]));
        return out;
    }

    /// The weights that fit best. Their output is shrunk, as that of least squares is.
    Weights fit(const std::vector<float>& inputs, const Symbols& symbols, const Detector& detector,
                float forgetting)
    {
        d_normal *= forgetting;
        d_projection *= forgetting;
        const std::vector<float> counts = fitting_weights(symbols, detector);
        for (int k = 2; k + 2 < static_cast<int>(symbols.size()); ++k) {
            Weights row;
            row << Taps::Map(&inputs[k * stride]) / symbols[k].amplitude, -sign_at(symbols, k - 1),
                -sign_at(symbols, k - 2);
            if (counts[k] == 0 || !(row.squaredNorm() < 100))
                continue;
            d_normal += (counts[k] * row).lazyProduct(row.transpose());
            d_projection += counts[k] * sign_at(symbols, k) * row;
        }
        const float hold = restraint + least_noise * d_normal(taps, taps);
        return (d_normal + hold * Normal::Identity()).llt().solve(d_projection + hold * d_usual);
    }

    /// How much of a symbol's own level these weights have given, in the fits so far.
    float gain_of(const Weights& fitted) const
    {
        return (fitted.dot(d_projection) + restraint) / (d_normal(taps, taps) + restraint);
    }

    Weights weights;

private:
    using Normal = Eigen::Matrix<float, taps + 2, taps + 2>;

    /// In symbols at an SNR of 0 dB. A preamble shows the pulse at only one frequency, and a fit to
    /// weak decisions learns their errors. More is slow to learn an odd pulse.
    static constexpr float restraint = 150;

    /// White noise assumed on top of what there is, of the signal's power. Without it a clean
    /// signal gets a long response, and its last symbols are decided by the hiss that follows them.
    static constexpr float least_noise = 0.015F;

    Weights d_usual, d_projection = Weights::Zero();
    Normal d_normal = Normal::Zero();
};

} // namespace gr::leolink::dsp
