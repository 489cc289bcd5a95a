#include "bank.h"

#include "dsp/basics.h"

#include <algorithm>
#include <numeric>

namespace gr::leolink::dsp::tracking {
namespace {

// Sigmas that say "unknown": any range and range rate in low orbit, and any radio's tuning.
constexpr double unknown_range_m = 1e7, unknown_rate_mps = 2e4;
constexpr double usual_miss_m2 = 1e6 * 3e3; // 3 km across the track, seen from 1,000 km

constexpr double resolution = 1e-10; // the most that one update shrinks a variance, for rounding
constexpr double benefit_of_doubt = 0.005; // one measurement costs a candidate at most this factor
// Real noise is uneven. This favours the level that covers it over one that calls the worse half
// outliers: the part of its likelihood that a candidate forfeits by rejecting a measurement.
constexpr double excuse_cost = 0.7;
// Noisier candidates start as improbable, so that early outliers stand out.
constexpr double usual_noise_hz = 150;
constexpr double lost = 1e-10; // a candidate this improbable goes on from the state of the best

void normalise(std::vector<double>& weights)
{
    const double scale = 1 / std::accumulate(weights.begin(), weights.end(), 0.0);
    for (double& weight : weights)
        weight *= scale;
}

} // namespace

void Bank::Filter::reset(int element, double mean, double sigma)
{
    state.covariance.row(element).setZero();
    state.covariance.col(element).setZero();
    state.mean[element] = mean;
    state.covariance(element, element) = square(sigma);
    for (Recent& old : recent)
        old.cross[element] = 0;
}

Bank::Bank(const Levels& levels, int lag) : d_levels(levels), d_lag(lag) {}

void Bank::restart(const Candidates& candidates, const Reading& reading, const View& view)
{
    // What has been learned of the noise is kept.
    std::vector<double> by_noise(candidates.all.size() / candidates.motions);
    if (d_filters.size() == 1) {
        const double usual_variance = square(usual_noise_hz * d_levels.wavelength_m);
        for (std::size_t n = 0; n < by_noise.size(); ++n) {
            const double variance = candidates.all[n * candidates.motions].extra_variance;
            by_noise[n] = 1 / (1 + square(variance / usual_variance));
        }
        d_filters.resize(candidates.all.size(), Filter(d_filters.front()));
    } else {
        for (std::size_t k = 0; k < d_weights.size(); ++k)
            by_noise[k / candidates.motions] += d_weights[k];
    }
    d_candidates = candidates;
    d_weights.resize(d_filters.size());

    const Reading near = reading.less(view.prediction);
    for (std::size_t k = 0; k < d_filters.size(); ++k) {
        Filter& filter = d_filters[k];
        const Candidate& candidate = candidates.all[k];
        d_weights[k] = by_noise[k / candidates.motions];
        filter.reset(at::range,
                     std::isnan(near.range_m) ? filter.state.mean[at::range] : near.range_m,
                     unknown_range_m);
        filter.reset(at::rate, std::isnan(near.doppler_mps) ? 0 : near.doppler_mps,
                     unknown_rate_mps);
        filter.reset(at::acceleration, 0, candidate.acceleration_mps2);
        filter.reset(at::jerk, 0, candidate.acceleration_mps2 / candidate.time_scale_s());
    }
    normalise(d_weights);
}

void Bank::forget_orbit(double lead_sigma_s)
{
    for (Filter& filter : d_filters) {
        filter.reset(at::lead, 0, lead_sigma_s);
        filter.reset(at::miss, 0, usual_miss_m2);
    }
}

void Bank::settle(double probability)
{
    if (d_filters.size() > 1 && d_weights.front() > probability) {
        d_filters = {d_filters.front()};
        d_candidates = {};
        d_weights = {1};
    }
}

void Bank::predict(double dt_s)
{
    const Step step(d_levels, dt_s);
    for (std::size_t k = 0; k < d_filters.size(); ++k) {
        step.move(d_filters[k].state, d_candidates.all[k]);
        for (Recent& old : d_filters[k].recent)
            step.advance(old.cross);
    }
}

void Bank::coast(double dt_s)
{
    predict(dt_s);
    for (Filter& filter : d_filters) {
        for (int element = at::range; element <= at::jerk; ++element)
            filter.reset(element, 0, 0);
    }
}

Outcome Bank::update(const Reading& reading, const View& view)
{
    const Reading seen = reading.less(view.prediction);
    double innovation = seen.doppler_mps, rad_per_m = 0;
    for (std::size_t k = 0; k < d_filters.size(); ++k)
        innovation -= d_weights[k] * d_filters[k].state.mean.dot(view.doppler_row);

    // Range goes first: it sharpens the rate that the Doppler is judged against.
    Fits fits;
    if (!std::isnan(seen.range_m)) {
        fits.range = measure(seen, view, false, 0);
        // Later ranges undo what Doppler does to the range, and put it down to the phase.
        if (d_levels.phase_diffusion > 0)
            rad_per_m = two_pi / d_levels.wavelength_m;
    }
    if (!std::isnan(seen.doppler_mps)) {
        fits.doppler = measure(seen, view, true, rad_per_m);
        fits.doppler.innovation = innovation;
    }
    revive();

    const Prediction& base = view.prediction;
    const std::array<double, outputs> bases = {base.range_m, base.rate_mps, 0, 0, 0, base.rate_mps};
    for (Filter& filter : d_filters) {
        for (int n = 0; n < outputs; ++n) {
            const Row& row = view.readout[n];
            const Row cross = filter.state.cross(row);
            Recent now{bases[n] + filter.state.mean.dot(row), cross.dot(row), cross};
            if (n == phase_out)
                filter.regimes.correct_phase(now.mean, now.variance);
            filter.recent.push_back(now);
        }
    }
    d_held.push_back(fits);
    return {fits, release(d_lag)};
}

std::vector<Solution> Bank::release(std::size_t keep)
{
    std::vector<Solution> solutions(d_held.size() - std::min(keep, d_held.size()));
    for (std::size_t epoch = 0; epoch < solutions.size(); ++epoch) {
        Solution& solution = solutions[epoch];
        solution.fits = d_held[epoch];
        for (std::size_t k = 0; k < d_filters.size(); ++k) {
            for (int n = 0; n < outputs; ++n)
                solution.mean[n] += d_weights[k] * d_filters[k].recent[epoch * outputs + n].mean;
        }
        for (std::size_t k = 0; k < d_filters.size(); ++k) {
            for (int n = 0; n < outputs; ++n) {
                const Recent& own = d_filters[k].recent[epoch * outputs + n];
                solution.variance[n] +=
                    d_weights[k] * (own.variance + square(own.mean - solution.mean[n]));
            }
        }
    }
    const auto count = static_cast<std::ptrdiff_t>(solutions.size());
    d_held.erase(d_held.begin(), d_held.begin() + count);
    for (Filter& filter : d_filters)
        filter.recent.erase(filter.recent.begin(), filter.recent.begin() + count * outputs);
    return solutions;
}

/// Update every filter, weigh the candidates by how they foretold the value, and sum them up.
Fit Bank::measure(const Reading& seen, const View& view, bool doppler, double rad_per_m)
{
    const Row& row = doppler ? view.doppler_row : view.range_row;
    const double value = doppler ? seen.doppler_mps : seen.range_m;
    const double variance = doppler ? seen.doppler_variance : seen.range_variance;
    const bool doubted = doppler && !seen.trusted;
    const Shares& fixed = doppler ? no_outliers : rare_outliers;
    double likelihood = 0, sigmas = 0, sharpness = 0, mean_merit = 0;
    std::vector<std::pair<double, double>> marks(d_filters.size()); // merit, outlier probability
    for (std::size_t k = 0; k < d_filters.size(); ++k) {
        Filter& filter = d_filters[k];
        const Row cross = filter.state.cross(row);
        const double innovation = value - filter.state.mean.dot(row);
        const double spread = std::abs(cross.dot(row));
        const double noise =
            variance + (doppler ? d_candidates.all[k].extra_variance : 0) + resolution * spread;
        const Verdict verdict(innovation, spread, noise, doubted ? filter.regimes.shares() : fixed);
        filter.state.correct(cross, verdict.pull, verdict.shrink);
        for (Recent& old : filter.recent) {
            const double shared = old.cross.dot(row);
            old.mean += shared * verdict.pull;
            old.variance -= square(shared) * verdict.shrink;
            old.cross -= shared * verdict.shrink * cross;
        }
        if (doubted)
            filter.regimes.update(verdict, cross[at::phase] + rad_per_m * cross[at::range]);

        const double merit = verdict.likelihood * (1 - excuse_cost * verdict.outlier_probability);
        marks[k] = {merit, verdict.outlier_probability};
        mean_merit += d_weights[k] * merit;
        likelihood += d_weights[k] * verdict.likelihood;
        const double own_sharpness = d_weights[k] * std::sqrt(verdict.shrinks[0]);
        sharpness += own_sharpness;
        sigmas += own_sharpness * innovation;
    }
    for (std::size_t k = 0; k < d_filters.size(); ++k)
        d_weights[k] *= marks[k].first / mean_merit + benefit_of_doubt;
    normalise(d_weights);
    Fit fit{std::log(likelihood), unknown, sigmas, 0, 1 / sharpness};
    for (std::size_t k = 0; k < d_filters.size(); ++k)
        fit.outlier_probability += d_weights[k] * marks[k].second;
    return fit;
}

/// Keep every candidate ready to take over, should the noise or the motion change.
void Bank::revive()
{
    const auto best = std::max_element(d_weights.begin(), d_weights.end()) - d_weights.begin();
    for (std::size_t k = 0; k < d_filters.size(); ++k) {
        if (d_weights[k] >= lost)
            continue;
        d_filters[k] = d_filters[best];
        d_weights[k] = lost;
        if (d_candidates.all[k].acceleration_mps2 == 0) {
            d_filters[k].reset(at::acceleration, 0, 0);
            d_filters[k].reset(at::jerk, 0, 0);
        }
    }
    normalise(d_weights); // or a range of 1,000 km would gain millimetres
}

} // namespace gr::leolink::dsp::tracking
