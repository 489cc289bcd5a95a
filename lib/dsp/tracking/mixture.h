// Noise with outliers, as a mixture of three Gaussians whose shares are learned.
#pragma once

#include <Eigen/Core>

namespace gr::leolink::dsp::tracking {

/// Of good measurements, near outliers and far ones.
using Shares = Eigen::Vector3d;

/// Shares that reject what is 5 sigmas out, and add next to nothing to the variance of the rest.
inline const Shares rare_outliers = {0.9999, 1e-4, 1e-7};
inline const Shares no_outliers = {1, 0, 0};

/// One innovation under the mixture. The exact mean and variance after the measurement take the
/// mixture's place: `pull` and `shrink` are those of KalmanState::correct.
struct Verdict {
    Verdict(double innovation, double predicted_variance, double noise_variance,
            const Shares& shares);

    double likelihood;
    double pull;
    double shrink;
    double outlier_probability;
    Eigen::Vector3d densities, pulls, shrinks; ///< of each component alone
};

/// How probable each regime (a set of shares) is, and what it would have made of the phase.
///
/// The phase is a sum over every measurement so far, the early ones included, which were weighed
/// before the regime was known. So each regime keeps the correction that it would make to the
/// filter's phase, and the phase is put right as the evidence comes in.
class Regimes {
public:
    static constexpr int count = 11;
    using Each = Eigen::Matrix<double, count, 1>;

    Regimes();
    Shares shares() const;
    /// `phase_cross` is how far a unit of pull moves the phase.
    void update(const Verdict& verdict, double phase_cross);
    void correct_phase(double& mean, double& variance) const;

private:
    Each d_probability;
    Each d_first = Each::Zero();  ///< probability x correction
    Each d_second = Each::Zero(); ///< probability x (correction^2 + change of the variance)
};

} // namespace gr::leolink::dsp::tracking
