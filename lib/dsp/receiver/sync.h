#pragma once

#include "dsp/receiver/symbol.h"

#include <Eigen/Core>

#include <array>

namespace gr::leolink::dsp {

/// A burst is tracked in chunks of this many symbols. Longer chunks cost less, and delay frames.
constexpr int chunk_symbols = 128;

/// The Kalman state of a burst in the middle of one chunk, with its covariance.
struct Sync {
    enum Element { time, period, h, tone, carrier, drift, size };
    using Vector = Eigen::Matrix<double, size, 1>;
    using Matrix = Eigen::Matrix<double, size, size>;

    /// The gradient and curvature of a chunk's log-likelihood, at the state it was read with.
    struct Evidence {
        Vector gradient = Vector::Zero();
        Matrix curvature = Matrix::Zero();
        Vector read_with = Vector::Zero();
    };

    Vector mean;
    Matrix covariance;

    /// The state one chunk later (+1) or earlier (-1). `wander` is each element's rms change.
    Sync predicted(int direction, const Vector& wander) const;

    Sync updated(const Evidence& evidence) const;

    /// The Rauch-Tung-Striebel step: this filtered mean, given all the chunks after it too.
    Vector smoothed(const Sync& next_prior, const Vector& next_smoothed) const;

    /// Says where symbol `k` of the chunk is expected.
    void place(int k, Symbol& symbol) const;

private:
    static Matrix transition(int direction);
};

/// Which phase a series of correlations measures.
enum class Phase { tones, fm_tones, fm_carrier };

/// Adds what the phases of `correlations` say about the chunk that starts at symbol `first`.
///
/// Each correlation is scaled so that its mean length is the inverse variance of its phase. It
/// is compared with a reference from those before it, which forgets by `keep` each symbol, so
/// slow phase noise and the steps that wrong decisions leave behind do little harm.
void add_phase_evidence(Sync::Evidence& evidence, Phase phase, const Symbols& symbols,
                        const Samples& correlations, int first, float keep);

/// Picks how long a phase reference should remember, by which memory predicts best.
class PhaseMemory {
public:
    /// The reference's decay for each symbol.
    float keep() const { return choices[d_choice]; }

    /// `retain` is the weight left to earlier calls.
    void learn(const Samples& correlations, float retain);

private:
    static constexpr std::array<float, 4> choices{0.6F, 0.8F, 0.91F, 0.96F};
    std::array<float, 4> d_scores{};
    int d_choice = 0;
};

} // namespace gr::leolink::dsp
