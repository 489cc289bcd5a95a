// The Kalman update and the process noise that the phase, tracking and clock filters share.
#pragma once

#include <Eigen/Core>

#include <array>
#include <cmath>

namespace gr::leolink::dsp {

/// The covariance that N states gain over dt, if each is the integral of the next and the last is
/// a random walk of unit diffusion. The step may go back in time.
template <int N>
Eigen::Matrix<double, N, N> integrated_noise(double dt)
{
    constexpr std::array<double, 4> factorial = {1, 1, 2, 6};
    std::array<double, 2 * N - 1> powers{std::abs(dt)};
    for (std::size_t n = 1; n < powers.size(); ++n)
        powers[n] = powers[n - 1] * dt;
    Eigen::Matrix<double, N, N> noise;
#pragma GCC unroll 4
    for (int i = 0; i < N; ++i) { // i and j count the integrations
#pragma GCC unroll 4
        for (int j = 0; j < N; ++j)
            noise(N - 1 - i, N - 1 - j) =
                powers[i + j] * (1 / (factorial[i] * factorial[j] * (i + j + 1)));
    }
    return noise;
}

/// The covariance that a clock's (bias, drift) gains from white and random-walk frequency noise.
inline Eigen::Matrix2d clock_noise(double bias_diffusion, double drift_diffusion, double dt)
{
    Eigen::Matrix2d noise = drift_diffusion * integrated_noise<2>(dt);
    noise(0, 0) += bias_diffusion * std::abs(dt);
    return noise;
}

/// A Gaussian state of N elements, which is measured one number at a time.
template <int N>
struct KalmanState {
    using Vector = Eigen::Matrix<double, N, 1>;
    using Matrix = Eigen::Matrix<double, N, N>;

    /// P h': the covariance of the state with `row . state`. Most rows are mostly zeros.
    Vector cross(const Vector& row) const
    {
        Vector sum = Vector::Zero();
        for (int i = 0; i < N; ++i) {
            if (row[i] != 0)
                sum += row[i] * covariance.col(i);
        }
        return sum;
    }

    /// Of `row . state`. Rounding can leave it just below zero, where the elements are known far
    /// less well than it.
    double variance(const Vector& row) const { return std::abs(row.dot(cross(row))); }

    /// The update for noise of any shape. `pull` and `shrink` are the first two derivatives of
    /// minus the log density of the innovation: for a Gaussian, innovation / S and 1 / S.
    void correct(const Vector& with, double pull, double shrink)
    {
        mean += pull * with;
        covariance -= shrink * with.lazyProduct(with.transpose()); // so that it stays symmetric
    }

    /// Takes a measurement of `row . state` with Gaussian noise of variance `noise`.
    void update(const Vector& row, double innovation, double noise)
    {
        // At the start and after a long gap, a reading is so much better than its prediction that
        // the covariance would cancel to nothing. It then goes in by stages, each far weaker than
        // the next.
        constexpr double steepest = 1e8; // a variance that shrinks this much keeps half its digits
        for (bool steep = true; steep;) {
            const Vector with = cross(row);
            const double predicted = row.dot(with); // if rounding left it negative, this mends it
            steep = noise > 0 && predicted > 10 * steepest * noise;
            const double shrink = 1 / (predicted + (steep ? predicted / steepest : noise));
            correct(with, innovation * shrink, shrink);
            innovation *= 1 - predicted * shrink;
        }
    }

    Vector mean = Vector::Zero();
    Matrix covariance = Matrix::Zero();
};

} // namespace gr::leolink::dsp
