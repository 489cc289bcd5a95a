#include "state.h"

#include "dsp/basics.h"

#include <algorithm>

namespace gr::leolink::dsp::tracking {
namespace {

constexpr double same_interval = 0.1;   // epochs closer than this part of one share its phase step
constexpr double pass_speed_mps = 4000; // acceleration x time scale, in a pass of any height
constexpr double longest_time_scale_s = 60;
constexpr double least_noise_hz = 0.01, most_noise_hz = 2000;
constexpr int noise_levels = 18; // a factor of two apart

Candidates combined(const std::vector<double>& sigmas_mps,
                    const std::vector<double>& accelerations_mps2,
                    const std::vector<double>& walks_mps2)
{
    Candidates candidates{accelerations_mps2.size() + walks_mps2.size(), {}};
    for (const double sigma : sigmas_mps) {
        for (const double acceleration : accelerations_mps2)
            candidates.all.push_back({square(sigma), acceleration, 0});
        for (const double walk : walks_mps2)
            candidates.all.push_back({square(sigma), 0, walk});
    }
    return candidates;
}

/// A covariance of the clock's bias and drift shows in the sums as well.
void add_clock(State::Matrix& to, const Eigen::Matrix2d& covariance)
{
    for (const int row : {at::range, at::bias}) {
        for (const int column : {at::range, at::bias})
            to.block<2, 2>(row, column) += covariance;
    }
}

} // namespace

State prior_state()
{
    State state;
    state.covariance.diagonal().head<2>() << paper_prior[range_out], paper_prior[rate_out];
    add_clock(state.covariance,
              Eigen::Vector2d(paper_prior[bias_out], paper_prior[drift_out]).asDiagonal());
    state.covariance(at::phase, at::phase) = paper_prior[phase_out];
    return state;
}

double Candidate::time_scale_s() const
{
    return pass_speed_mps / std::max(acceleration_mps2, pass_speed_mps / longest_time_scale_s);
}

Candidates Candidates::manoeuvres() { return combined({0}, {0, 1, 10, 50, 250}, {}); }

Candidates Candidates::ground_pass(double wavelength_m, bool predicted)
{
    std::vector<double> sigmas_mps(noise_levels);
    for (int n = 0; n < noise_levels; ++n) {
        const double factor = std::pow(most_noise_hz / least_noise_hz, n / (noise_levels - 1.0));
        sigmas_mps[n] = wavelength_m * least_noise_hz * factor;
    }
    if (predicted) // what is left is a transmitter that warms up, and a little of the orbit
        return combined(sigmas_mps, {0, 0.003, 0.015, 0.08, 0.4, 2}, {0.03, 0.2, 1.2, 8});
    return combined(sigmas_mps, {0, 0.2, 2, 8, 25, 80, 250, 800, 2500}, {1, 10});
}

Step::Step(const Levels& levels, double dt_s)
    : d_taylor{1, dt_s, square(dt_s) / 2, square(dt_s) * dt_s / 6},
      d_new_interval(std::abs(dt_s) >= same_interval * levels.interval_s),
      d_integrated(integrated_noise<4>(dt_s))
{
    d_noise.topLeftCorner<2, 2>() = levels.rate_diffusion * integrated_noise<2>(dt_s);
    add_clock(d_noise, clock_noise(levels.bias_diffusion, levels.drift_diffusion, dt_s));
    d_noise(at::phase, at::phase) = levels.phase_diffusion * std::abs(dt_s);
    if (d_new_interval) {
        // Of the phase gained since the last epoch, Doppler shows the part in its own interval.
        const double interval_s = std::min(std::abs(dt_s), levels.interval_s);
        const double coupling = levels.wavelength_m / (two_pi * interval_s);
        const double shared = coupling * levels.phase_diffusion * interval_s;
        d_noise(at::phase, at::phase_step) = d_noise(at::phase_step, at::phase) = shared;
        d_noise(at::phase_step, at::phase_step) = coupling * shared;
    }
}

void Step::move(State& state, const Candidate& candidate) const
{
    advance(state.mean);
    advance(state.covariance);
    auto transposed = state.covariance.transpose();
    advance(transposed);
    // Rounding must not let the two halves drift apart.
    state.covariance.triangularView<Eigen::StrictlyUpper>() = transposed;

    const double scale_s = candidate.time_scale_s();
    const double snap = square(candidate.acceleration_mps2 / scale_s) / scale_s;
    state.covariance += d_noise;
    state.covariance.topLeftCorner<4, 4>() += snap * d_integrated;
    state.covariance.topLeftCorner<2, 2>() +=
        square(candidate.walk_mps2) * d_integrated.bottomRightCorner<2, 2>();
}

View::View(const Prediction& predicted, bool orbit_errors) : prediction(predicted)
{
    readout.fill(Row::Zero());
    Row& rate_row = readout[doppler_out];
    range_row[at::range] = rate_row[at::rate] = readout[phase_out][at::phase] = 1;
    readout[bias_out][orbit_errors ? at::range : at::bias] = 1;
    readout[drift_out][orbit_errors ? at::rate : at::drift] = 1;
    if (orbit_errors) {
        const double nearness = predicted.range_m != 0 ? 1 / predicted.range_m : 0;
        range_row[at::lead] = predicted.rate_mps;
        range_row[at::miss] = nearness;
        rate_row[at::lead] = predicted.acceleration_mps2;
        rate_row[at::miss] = -predicted.rate_mps * square(nearness);
    }
    readout[range_out] = range_row - readout[bias_out];
    readout[rate_out] = rate_row - readout[drift_out];
    doppler_row = rate_row;
    doppler_row[at::phase_step] = 1;
}

} // namespace gr::leolink::dsp::tracking
