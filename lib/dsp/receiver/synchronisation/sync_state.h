#pragma once

#include "dsp/receiver/symbol.h"

#include <Eigen/Core>

namespace gr::leolink::dsp {

/// A burst is tracked in chunks of this many symbols. Longer chunks cost less, and delay frames.
constexpr int chunk_symbols = 128;

/// The Kalman state of a burst in the middle of one chunk, with its covariance.
struct SyncState {
    enum Element { time, period, h, tone, carrier, drift, size };
    using Vector = Eigen::Matrix<double, size, 1>;
    using Matrix = Eigen::Matrix<double, size, size>;

    /// The gradient and curvature of a chunk's log-likelihood, at the state it was read with.
    struct Evidence {
        Vector gradient = Vector::Zero();
        Matrix curvature = Matrix::Zero();
        Vector read_with = Vector::Zero();

        /// Adds a measurement that depends on two elements, with these slopes. `weight` is its
        /// inverse variance.
        void add(Element i, double slope_i, Element j, double slope_j, double error, double weight);
    };

    Vector mean;
    Matrix covariance;

    /// The state one chunk later (+1) or earlier (-1). `process_noise` is each element's rms
    /// change.
    SyncState predicted(int direction, const Vector& process_noise) const;

    SyncState updated(const Evidence& evidence) const;

    /// The Rauch-Tung-Striebel step: this filtered mean, given all the chunks after it too.
    Vector smoothed(const SyncState& next_prior, const Vector& next_smoothed) const;

    /// Says where symbol `k` of the chunk is expected.
    void place(int k, Symbol& symbol) const;

private:
    static Matrix transition(int direction);
};

} // namespace gr::leolink::dsp
