#include "printed_filter.h"

#include "dsp/basics.h"

#include <algorithm>

namespace gr::leolink::dsp::tracking {

PrintedFilter::PrintedFilter(const Levels& levels, double gate, double huber, double range_m,
                             double rate_mps)
    : d_levels(levels), d_gate(gate), d_huber(huber)
{
    d_state.mean.head<2>() << range_m, rate_mps;
    for (int i = 0; i < d_state.mean.size(); ++i)
        d_state.covariance(i, i) = paper_prior[i];
}

Solution PrintedFilter::step(double dt_s, const Reading& reading, const Prediction& prediction)
{
    const Reading seen = reading.less(prediction);
    const double coupling = d_levels.wavelength_m / (two_pi * d_levels.interval_s); // (10)
    const double before_mps = coupling * d_state.mean[phase_out];
    const double inherited = square(coupling) * d_state.covariance(phase_out, phase_out);
    predict(dt_s);

    Solution solution;
    if (!std::isnan(seen.doppler_mps)) {
        const State::Vector row(0, 1, 0, 1, coupling); // (12)
        const double innovation = seen.doppler_mps - d_state.mean.dot(row) + before_mps;
        const double spread = seen.doppler_variance + d_state.variance(row) + inherited;
        const double sigmas = std::abs(innovation) / std::sqrt(spread);
        const double weight = sigmas > d_gate ? 0 : sigmas > d_huber ? d_huber / sigmas : 1; // (28)
        if (weight > 0)
            d_state.update(row, innovation, inherited + seen.doppler_variance / weight);
        solution.fits.doppler = {unknown, innovation, sigmas, 1 - weight};
    }
    if (!std::isnan(seen.range_m)) {
        const State::Vector row(1, 0, 1, 0, 0); // (14)
        d_state.update(row, seen.range_m - d_state.mean.dot(row), seen.range_variance);
        solution.fits.range.outlier_probability = 0;
    }

    for (int i = 0; i < d_state.mean.size(); ++i) {
        solution.mean[i] = d_state.mean[i];
        solution.variance[i] = d_state.covariance(i, i);
    }
    const State::Vector both(0, 1, 0, 1, 0);
    solution.mean[range_out] += prediction.range_m;
    solution.mean[rate_out] += prediction.rate_mps;
    solution.mean[doppler_out] = prediction.rate_mps + d_state.mean.dot(both);
    solution.variance[doppler_out] = d_state.variance(both);
    return solution;
}

/// (3) to (7).
void PrintedFilter::predict(double dt_s)
{
    State::Matrix transition = State::Matrix::Identity(), noise = State::Matrix::Zero();
    transition(range_out, rate_out) = transition(bias_out, drift_out) = dt_s;
    noise.block<2, 2>(range_out, range_out) = d_levels.rate_diffusion * integrated_noise<2>(dt_s);
    noise.block<2, 2>(bias_out, bias_out) =
        clock_noise(d_levels.bias_diffusion, d_levels.drift_diffusion, dt_s);
    noise(phase_out, phase_out) = d_levels.phase_diffusion * std::abs(dt_s);
    d_state.mean = transition * d_state.mean;
    const State::Matrix moved = transition * d_state.covariance * transition.transpose() + noise;
    d_state.covariance = moved.selfadjointView<Eigen::Lower>();
}

} // namespace gr::leolink::dsp::tracking
