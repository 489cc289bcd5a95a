// A Gaussian state of N elements, and the two steps of a Kalman filter on it.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace gr::leolink::dsp::tracking {

template <std::size_t N>
using Vector = std::array<double, N>;
template <std::size_t N>
using Matrix = std::array<Vector<N>, N>;

template <std::size_t N>
double dot(const Vector<N>& a, const Vector<N>& b)
{
    double sum = 0;
    for (std::size_t i = 0; i < N; ++i)
        sum += a[i] * b[i];
    return sum;
}

/// to += scale x from, for numbers, vectors and matrices alike.
inline void add(double& to, double scale, double from) { to += scale * from; }
template <class T, std::size_t N>
void add(std::array<T, N>& to, double scale, const std::array<T, N>& from)
{
    for (std::size_t i = 0; i < N; ++i)
        add(to[i], scale, from[i]);
}

/// What white noise of unit density, integrated i + 1 and j + 1 times, gains in covariance over
/// dt. The step may go back in time.
inline double integrated_noise(int i, int j, double dt)
{
    constexpr std::array<double, 4> factorial = {1, 1, 2, 6};
    double power = std::abs(dt);
    for (int n = 0; n < i + j; ++n)
        power *= dt;
    return power / (factorial[i] * factorial[j] * (i + j + 1));
}

template <std::size_t N>
struct Normal {
    /// `transition(x)` multiplies x by F in place, whether its elements are numbers or rows.
    template <class Transition>
    void predict(const Transition& transition, const Matrix<N>& noise)
    {
        transition(mean);
        transition(covariance);
        for (auto& row : covariance)
            transition(row);
        // Rounding must not let the two halves drift apart.
        for (std::size_t i = 0; i < N; ++i) {
            for (std::size_t j = 0; j <= i; ++j)
                covariance[j][i] = covariance[i][j] += noise[i][j];
        }
    }

    /// P h': the covariance of the state with `row . state`.
    Vector<N> cross(const Vector<N>& row) const
    {
        Vector<N> sum{};
        for (std::size_t i = 0; i < N; ++i) {
            if (row[i] != 0)
                add(sum, row[i], covariance[i]);
        }
        return sum;
    }

    /// The update for noise of any shape. `pull` and `shrink` are the first two derivatives of
    /// minus the log density of the innovation: for a Gaussian, innovation / S and 1 / S.
    void correct(const Vector<N>& with, double pull, double shrink)
    {
        add(mean, pull, with);
        for (std::size_t i = 0; i < N; ++i)
            add(covariance[i], -shrink * with[i], with);
    }

    Vector<N> mean{};
    Matrix<N> covariance{};
};

} // namespace gr::leolink::dsp::tracking
