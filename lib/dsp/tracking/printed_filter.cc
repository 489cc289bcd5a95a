#include "printed_filter.h"

#include "dsp/basics.h"

#include <algorithm>

namespace gr::leolink::dsp::tracking {

PrintedFilter::PrintedFilter(const Levels& levels, double gate, double huber, double range_m,
                             double rate_mps)
    : d_levels(levels), d_gate(gate), d_huber(huber), d_state{{range_m, rate_mps}}
{
    for (std::size_t i = 0; i < paper_prior.size(); ++i)
        d_state.covariance[i][i] = paper_prior[i];
}

Solution PrintedFilter::step(double dt_s, const Reading& reading, const Prediction& prediction)
{
    const Reading seen = reading.less(prediction);
    const double coupling = d_levels.wavelength_m / (two_pi * d_levels.interval_s); // (10)
    const double before_mps = coupling * d_state.mean[phase_out];
    const double inherited = square(coupling) * d_state.covariance[phase_out][phase_out];
    predict(dt_s);

    Solution solution;
    if (!std::isnan(seen.doppler_mps)) {
        const Vector<5> row = {0, 1, 0, 1, coupling}; // (12)
        const double innovation = seen.doppler_mps - dot(d_state.mean, row) + before_mps;
        const double spread = seen.doppler_variance + dot(d_state.cross(row), row) + inherited;
        const double sigmas = std::abs(innovation) / std::sqrt(spread);
        const double weight = sigmas > d_gate ? 0 : sigmas > d_huber ? d_huber / sigmas : 1; // (28)
        if (weight > 0)
            update(row, innovation, inherited + seen.doppler_variance / weight);
        solution.fits.doppler = {unknown, innovation, sigmas, 1 - weight};
    }
    if (!std::isnan(seen.range_m)) {
        const Vector<5> row = {1, 0, 1, 0, 0}; // (14)
        update(row, seen.range_m - dot(d_state.mean, row), seen.range_variance);
        solution.fits.range.outlier_probability = 0;
    }

    for (std::size_t i = 0; i < d_state.mean.size(); ++i) {
        solution.mean[i] = d_state.mean[i];
        solution.variance[i] = d_state.covariance[i][i];
    }
    const Vector<5> both = {0, 1, 0, 1, 0};
    solution.mean[range_out] += prediction.range_m;
    solution.mean[rate_out] += prediction.rate_mps;
    solution.mean[doppler_out] = prediction.rate_mps + dot(d_state.mean, both);
    solution.variance[doppler_out] = dot(d_state.cross(both), both);
    return solution;
}

/// (3) to (7).
void PrintedFilter::predict(double dt_s)
{
    Matrix<5> noise{};
    for (const int i : {0, 1}) {
        for (const int j : {0, 1}) {
            const double walk = integrated_noise(1 - i, 1 - j, dt_s);
            noise[range_out + i][range_out + j] = d_levels.rate_diffusion * walk;
            noise[bias_out + i][bias_out + j] = d_levels.drift_diffusion * walk;
        }
    }
    noise[bias_out][bias_out] += d_levels.bias_diffusion * std::abs(dt_s);
    noise[phase_out][phase_out] = d_levels.phase_diffusion * std::abs(dt_s);
    d_state.predict(
        [dt_s](auto& x) {
            add(x[range_out], dt_s, x[rate_out]);
            add(x[bias_out], dt_s, x[drift_out]);
        },
        noise);
}

void PrintedFilter::update(const Vector<5>& row, double innovation, double variance)
{
    const Vector<5> cross = d_state.cross(row);
    const double precision = 1 / (dot(cross, row) + variance);
    d_state.correct(cross, precision * innovation, precision);
}

} // namespace gr::leolink::dsp::tracking
