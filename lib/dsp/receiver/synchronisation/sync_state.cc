#include "dsp/receiver/synchronisation/sync_state.h"

#include <Eigen/LU>

namespace gr::leolink::dsp {

void SyncState::Evidence::add(Element i, double slope_i, Element j, double slope_j, double error,
                              double weight)
{
    gradient[i] += weight * slope_i * error;
    gradient[j] += weight * slope_j * error;
    curvature(i, i) += weight * slope_i * slope_i;
    curvature(j, j) += weight * slope_j * slope_j;
    curvature(j, i) = curvature(i, j) += weight * slope_i * slope_j;
}

SyncState::Matrix SyncState::transition(int direction)
{
    Matrix step = Matrix::Identity();
    step(time, period) = step(carrier, drift) = direction * chunk_symbols;
    return step;
}

SyncState SyncState::predicted(int direction, const Vector& process_noise) const
{
    const Matrix step = transition(direction);
    Matrix spread = step * covariance * step.transpose();
    spread.diagonal() += process_noise.cwiseAbs2();
    return {step * mean, spread};
}

SyncState SyncState::updated(const Evidence& evidence) const
{
    // (P^-1 + H)^-1, in a form that allows elements without any variance.
    const Matrix posterior =
        (Matrix::Identity() + covariance * evidence.curvature).partialPivLu().solve(covariance);
    const Vector gradient = evidence.gradient + evidence.curvature * (evidence.read_with - mean);
    return {mean + posterior * gradient, (posterior + posterior.transpose()) / 2};
}

SyncState::Vector SyncState::smoothed(const SyncState& next_prior,
                                      const Vector& next_smoothed) const
{
    Matrix spread = next_prior.covariance;
    spread.diagonal().array() += 1e-20; // for elements that are held fixed
    return mean + covariance * transition(+1).transpose() *
                      spread.partialPivLu().solve(next_smoothed - next_prior.mean);
}

void SyncState::place(int k, Symbol& symbol) const
{
    constexpr int middle = chunk_symbols / 2;
    symbol.start = mean[time] + (k - middle) * mean[period];
    symbol.period = mean[period];
    symbol.h = mean[h];
    symbol.tone = mean[tone];
    symbol.carrier = mean[carrier] + (k + 0.5 - middle) * mean[drift];
}

} // namespace gr::leolink::dsp
