#include "tracker.h"

namespace gr::leolink::dsp::tracking {
namespace {

constexpr double ticks_per_s = 1e6; // steps are whole microseconds, so that even ones recur exactly
constexpr double absurd =
    1e12; // m or m/s: a value beyond this is an outlier that no filter need see
constexpr double prior_reach = 100; // sigmas: a first measurement beyond it is not from the prior
constexpr std::size_t longest_history = 1000; // epochs: these take half of what the filters do
// A link that comes back after more epochs than this keeps its filters, or links that take turns
// would cost the square of their length. By then the forks of its opening are gone.
constexpr std::size_t longest_repeated = Opening::decided_after;

} // namespace

Tracker::Tracker(const TrackerSettings& settings) : d_settings(settings)
{
    checked("lag", settings.lag, 0, 1000);
    if (settings.learn) // the candidates stand for both of these
        d_settings.levels.phase_diffusion = d_settings.levels.rate_diffusion = 0;
}

void Tracker::update(Epoch epoch, std::vector<Estimate>& estimates)
{
    const long long tick = std::llrint(checked("time_s", epoch.time_s, -1e11, 1e11) * ticks_per_s);
    const bool copy = d_settings.learn && d_repeats.take(epoch.time_s, epoch.doppler_mps);
    if (d_settings.corrected)
        epoch.doppler_mps += epoch.predicted_mps;
    Reading reading = settled(epoch);
    d_shared.take(epoch.time_s, reading.doppler_mps - epoch.predicted_mps, epoch.doppler_sigma_mps);
    if (copy)
        reading.doppler_mps = unknown;
    const double dt_s = static_cast<double>(tick - d_tick) / ticks_per_s;
    const Waiting now{epoch, reading, copy, d_shared.share(), dt_s};

    const bool away = std::holds_alternative<std::monostate>(d_filter);
    wake();
    if (d_history.size() >= (away ? longest_repeated : longest_history))
        d_history = std::vector<Waiting>();
    else if (d_settings.learn && (d_taken == 0 || !d_history.empty()))
        d_history.push_back(now);
    const auto solutions = d_taken == 0 ? start(now) : step(dt_s, now);
    if (const auto* pass = std::get_if<PassFilter>(&d_filter))
        d_early_outlier = pass->left_out();
    d_tick = tick;
    d_waiting.push_back(now);
    for (const Solution& solution : solutions)
        estimates.push_back(estimate(solution));
    if (++d_taken == 1) // many links have no second epoch
        put_away();
}

void Tracker::release(std::vector<Estimate>& estimates)
{
    if (d_waiting.empty())
        return;
    wake();
    for (const Solution& solution : release_filter())
        estimates.push_back(estimate(solution));
    if (!d_history.empty())
        d_history.back().released = true;
    put_away();
}

void Tracker::put_away()
{
    if (!d_history.empty())
        d_filter = std::monostate{};
}

Reading Tracker::settled(const Epoch& epoch) const
{
    const double usual_mps = d_settings.learn ? 0 : d_settings.levels.doppler_sigma_mps;
    const double sigma_mps = epoch.doppler_sigma_mps > 0 ? epoch.doppler_sigma_mps : usual_mps;
    const double sigma_m =
        epoch.range_sigma_m > 0 ? epoch.range_sigma_m : d_settings.levels.range_sigma_m;
    return {std::abs(epoch.doppler_mps) + sigma_mps < absurd ? epoch.doppler_mps : unknown,
            std::max(square(sigma_mps), d_repeats.rounding_variance()),
            std::abs(epoch.range_m) + sigma_m < absurd ? epoch.range_m : unknown, square(sigma_m)};
}

std::vector<Solution> Tracker::start(const Waiting& first)
{
    const TrackerSettings& s = d_settings;
    const Reading seen = first.reading.less(first.epoch.prediction);
    const auto beyond_prior = [](double value, Output element) {
        return std::abs(value) > prior_reach * std::sqrt(paper_prior[element]) ? value : 0;
    };
    const double range_m = beyond_prior(seen.range_m, range_out);
    const double rate_mps = beyond_prior(seen.doppler_mps, rate_out);
    using Kind = RobustFilter::Kind;
    if (!s.robust)
        d_filter = PrintedFilter(s.levels, s.gate, s.huber, range_m, rate_mps);
    else if (s.learn)
        d_filter = PassFilter(s.levels, s.lag, s.predicted);
    else if (range_m != 0 || rate_mps != 0)
        d_filter = RobustFilter(s.levels, s.lag, Kind::far);
    else
        d_filter = RobustFilter(s.levels, s.lag, Kind::near_prior);
    // The prior holds where the first Doppler's interval begins.
    return step(std::isnan(first.epoch.doppler_mps) ? 0 : s.levels.interval_s, first);
}

std::vector<Solution> Tracker::step(double dt_s, const Waiting& now)
{
    if (auto* printed = std::get_if<PrintedFilter>(&d_filter))
        return {printed->step(dt_s, now.reading, now.epoch.prediction)};
    if (auto* robust = std::get_if<RobustFilter>(&d_filter))
        return robust->step(dt_s, now.reading, now.epoch.prediction).solutions;
    auto& pass = std::get<PassFilter>(d_filter);
    if (!std::isnan(now.epoch.moved_sigma_s))
        pass.change_orbit(now.epoch.moved_sigma_s);
    return pass.step(dt_s, now.reading, now.epoch.prediction, now.epoch.misfit != 0);
}

std::vector<Solution> Tracker::release_filter()
{
    if (auto* robust = std::get_if<RobustFilter>(&d_filter))
        return robust->release();
    auto* pass = std::get_if<PassFilter>(&d_filter);
    return pass ? pass->release() : std::vector<Solution>();
}

void Tracker::wake()
{
    if (!std::holds_alternative<std::monostate>(d_filter))
        return;
    for (const Waiting& past : d_history) {
        if (&past == &d_history.front())
            start(past);
        else
            step(past.dt_s, past);
        if (past.released)
            release_filter();
    }
}

Estimate Tracker::estimate(const Solution& solution)
{
    const Waiting taken = d_waiting.front();
    d_waiting.erase(d_waiting.begin());
    const Epoch& epoch = taken.epoch;
    const auto& mean = solution.mean;

    // What was measured but never reached the filter is an outlier.
    double range_outlier = solution.fits.range.outlier_probability;
    if (std::isnan(range_outlier) && !std::isnan(epoch.range_m))
        range_outlier = 1;
    Fit verdict{unknown, unknown, unknown, std::isnan(range_outlier) ? 0 : range_outlier};
    if (!std::isnan(epoch.doppler_mps)) {
        if (!taken.copy)
            d_verdict = solution.fits.doppler;
        verdict = d_verdict;
        verdict.outlier_probability = std::fmin(verdict.outlier_probability, 1);
    }

    // Where errors are shared, the reading is as good as it says, and the track is no better.
    double variance = std::abs(solution.variance[doppler_out]);
    if (epoch.doppler_sigma_mps > 0 && !std::isnan(taken.reading.doppler_mps)) {
        const double stated = square(epoch.doppler_sigma_mps);
        const double apart = square(mean[doppler_out] - epoch.doppler_mps);
        const double floor = stated + (1 - verdict.outlier_probability) * apart;
        variance += taken.shared * std::max(0.0, floor - variance);
    }

    const double to_hz = -1 / d_settings.levels.wavelength_m;
    double rest_hz = unknown, transmit_hz = unknown;
    if (d_settings.learn && d_settings.predicted) {
        rest_hz =
            d_settings.carrier_hz + to_hz * mean_offset_mps(taken, verdict.outlier_probability);
        if (epoch.misfit == 0)
            transmit_hz = d_settings.carrier_hz + to_hz * mean[drift_out];
    }
    ++d_given;
    return {epoch.time_s,
            mean[range_out],
            mean[rate_out],
            mean[bias_out],
            mean[drift_out],
            mean[phase_out],
            std::sqrt(std::abs(solution.variance[phase_out])),
            verdict.outlier_probability,
            range_outlier,
            to_hz * mean[doppler_out],
            -to_hz * std::sqrt(variance),
            to_hz * (mean[doppler_out] - epoch.predicted_mps),
            to_hz * verdict.innovation,
            rest_hz,
            transmit_hz,
            epoch.lead_s,
            epoch.lead_sigma_s};
}

/// Of the Doppler from the prediction, over the good measurements so far.
double Tracker::mean_offset_mps(const Waiting& taken, double outlier_probability)
{
    if (std::abs(taken.epoch.time_s - d_last_given_s) > longest_gap_s)
        d_opening.clear();
    d_last_given_s = taken.epoch.time_s;
    const double offset_mps = taken.reading.doppler_mps - taken.epoch.predicted_mps;
    if (!std::isnan(offset_mps)) {
        const double weight = 1 - outlier_probability;
        d_offset_sum += weight * offset_mps;
        d_good_count += weight;
        if (d_opening.size() < Opening::doubted)
            d_opening.push_back({d_given, offset_mps, weight, weight});
    }
    // The verdicts on a pass's first points may change after their estimates have gone out.
    for (Offset& early : d_opening) {
        const double change = (early.epoch == early_outlier() ? 0 : early.weight) - early.counted;
        d_offset_sum += change * early.mps;
        d_good_count += change;
        early.counted += change;
    }
    return d_good_count > 1e-9 ? d_offset_sum / d_good_count : unknown;
}

} // namespace gr::leolink::dsp::tracking
