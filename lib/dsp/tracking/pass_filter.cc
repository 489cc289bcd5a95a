#include "pass_filter.h"

#include <algorithm>

namespace gr::leolink::dsp::tracking {
namespace {

// The advantage is a sum of log likelihood ratios.
constexpr double most_at_once = 6; // so that one outlier decides nothing
constexpr double most_kept = 10;   // more holds on longer to a filter that has begun to fail
constexpr double most_owed = 5;    // more keeps a prediction out for longer once it is mended
constexpr double to_forecast = 2;  // more gives a wrong orbit fewer chances, and a good one too
// Even a wrong orbit may lead by a little for a while. Until the advantage is decisive, the aided
// filter may move the free one's forecast only by so many of its sigmas, which bounds the harm.
constexpr double decisive = 7, most_moved = 0.5;

} // namespace

PassFilter::PassFilter(const Levels& levels, int lag, bool predicted)
    : d_free(RobustFilter(levels, lag, RobustFilter::Kind::free_pass))
{
    if (predicted)
        d_aided.emplace(RobustFilter(levels, lag, RobustFilter::Kind::known_pass));
}

std::vector<Solution> PassFilter::step(double dt_s, const Reading& reading,
                                       const Prediction& prediction, bool misfit)
{
    Outcome free = d_free.step(dt_s, reading, {});
    if (!d_aided)
        return std::move(free.solutions);
    Outcome aided = d_aided->step(dt_s, reading, prediction);

    if (std::abs(dt_s) > longest_gap_s || misfit)
        d_advantage = 0;
    // The two innovations differ by what the forecasts did, so this does not look at the reading.
    const Fit &own = aided.fits.doppler, &other = free.fits.doppler;
    double error_mps = other.innovation;
    if (d_advantage > decisive) {
        error_mps = own.innovation;
    } else if (d_advantage > to_forecast) {
        const double reach_mps = most_moved * other.spread;
        error_mps += std::clamp(own.innovation - other.innovation, -reach_mps, reach_mps);
    }
    d_held.push_back({error_mps, !std::isnan(reading.range_m)});
    for (const auto kind : {&Fits::doppler, &Fits::range}) {
        const double ratio = (aided.fits.*kind).log_likelihood - (free.fits.*kind).log_likelihood;
        if (!std::isnan(ratio))
            d_advantage += std::clamp(ratio, -most_at_once, most_at_once);
    }
    d_advantage = std::clamp(d_advantage, -most_owed, misfit ? 0 : most_kept);
    return chosen(free.solutions, std::move(aided.solutions));
}

std::vector<Solution> PassFilter::release()
{
    return d_aided ? chosen(d_free.release(), d_aided->release()) : d_free.release();
}

void PassFilter::change_orbit(double lead_sigma_s)
{
    if (d_aided)
        d_aided->change_orbit(lead_sigma_s);
    d_advantage = std::min(d_advantage, 0.0);
}

long long PassFilter::left_out() const
{
    return d_aided && aided_leads() ? d_aided->left_out() : d_free.left_out();
}

bool PassFilter::aided_leads() const { return d_advantage > 0; }

/// Only the aided filter can tell the transmitter's part from the motion, so the clock is always
/// its own, and the motion makes up the sum that the leading filter has found.
std::vector<Solution> PassFilter::chosen(const std::vector<Solution>& free,
                                         std::vector<Solution> aided)
{
    for (std::size_t n = 0; n < aided.size(); ++n, d_held.pop_front()) {
        Solution& solution = aided[n];
        if (!aided_leads()) {
            const auto own = solution.mean, other = free[n].mean;
            solution = free[n];
            solution.mean = own;
            solution.mean[doppler_out] = other[doppler_out];
            solution.mean[rate_out] = other[doppler_out] - own[drift_out];
            if (d_held.front().ranged)
                solution.mean[range_out] = other[range_out] + other[bias_out] - own[bias_out];
        }
        solution.fits.doppler.innovation = d_held.front().forecast_error_mps;
    }
    return aided;
}

} // namespace gr::leolink::dsp::tracking
