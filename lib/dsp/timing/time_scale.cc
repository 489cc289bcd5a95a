#include "dsp/timing/time_scale.h"

#include "dsp/basics.h"

#include <algorithm>
#include <numeric>

namespace gr::leolink::dsp {
namespace {

constexpr double largest_reading_s = 1e10;
constexpr double resolution = 1e-15; // of a reading: a few units of its last place
constexpr double anomaly = 5;        // scales; a clock beyond this has no say in that epoch
constexpr int most_strikes = 3;      // anomalies in a row are a new frequency; a spike makes two
constexpr double search_nu =
    3; // tails so heavy that a group of faulty clocks cannot outvote the rest
constexpr double first_nu = 4;
constexpr int nu_batch = 32;             // epochs between estimates of nu
constexpr double nu_kept = 0.9;          // of the evidence from before each batch
constexpr double least_quorum = 1.0 / 3; // of the clocks: so few can agree by chance if all jump
constexpr double reference_kept = 0.9;   // of its largest error, at each epoch
constexpr int forgotten_after = 1000;    // epochs of absence, once a new clock comes

double sum(const student_t::Values& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0);
}

} // namespace

TimeScale::TimeScale(std::optional<double> nu)
    : d_nu(checked("nu", nu.value_or(first_nu), 1, 1000)), d_nu_is_free(!nu)
{
}

void TimeScale::name_clocks(const std::vector<std::string>& names)
{
    for (auto known = d_clocks.begin(); known != d_clocks.end();)
        known = known->second.age < 0 ? d_clocks.erase(known) : std::next(known);
    d_named.clear();
    for (const auto& name : names)
        d_named.push_back(&d_clocks[name]);
}

TimeScale::Epoch TimeScale::step(double time_s, const double* readings_s, Share* shares,
                                 std::size_t joining)
{
    std::vector<Entry> entries;
    entries.reserve(d_named.size());
    std::int64_t youngest = EnsembleClock::trial;
    std::int64_t oldest = -1;
    std::size_t members = 0;
    for (std::size_t k = 0; k < d_named.size(); ++k) {
        shares[k] = {};
        if (!(std::abs(readings_s[k]) < largest_reading_s))
            continue;
        EnsembleClock& clock = *d_named[k];
        const double dt_s = time_s - clock.seen_s;
        const double estimate_s = readings_s[k] - clock.offset_s - clock.drift * dt_s;
        entries.push_back({&clock, &shares[k], readings_s[k], dt_s, estimate_s});
        shares[k].weight = 0;
        clock.epoch = d_epochs;
        youngest = std::min(youngest, clock.age);
        if (k + joining < d_named.size()) {
            oldest = std::max(oldest, clock.age);
            members = entries.size();
        }
    }
    if (members == 0)
        return {NAN, NAN, d_nu};
    if (youngest < 0)
        for (auto& [name, clock] : d_clocks)
            if (clock.epoch < d_epochs - forgotten_after)
                clock = {};
    const bool new_time = time_s != d_time_s; // the parts of a network take turns at one time
    d_epochs += new_time;

    // Clocks on trial have no say, unless there are no others: then the oldest of them do.
    const bool founding = oldest < EnsembleClock::trial;
    std::vector<Entry> voters;
    std::vector<Entry> watched;
    voters.reserve(entries.size());
    d_estimates_s.clear();
    d_precisions.clear();
    for (std::size_t k = 0; k < members; ++k) {
        const Entry& entry = entries[k];
        const auto age = entry.clock->age;
        if (age >= 0 && age < EnsembleClock::trial)
            watched.push_back(entry);
        if (age >= (founding ? oldest : EnsembleClock::trial)) {
            voters.push_back(entry);
            d_estimates_s.push_back(entry.estimate_s);
            d_precisions.push_back(entry.clock->precision(entry.dt_s));
        }
    }
    const double location_s = founding ? found(voters, time_s) : vote(voters, time_s);
    share_out(voters);
    watch(watched, location_s, founding);
    for (const Entry& entry : entries) {
        entry.clock->age = std::max<std::int64_t>(entry.clock->age, 0);
        entry.clock->offset_s = entry.reading_s - location_s;
        entry.clock->seen_s = time_s;
    }
    if (new_time) {
        // The rate is known from the third epoch on.
        const double error_s = d_epochs > 2 ? std::abs(location_s - by_reference(time_s)) : NAN;
        d_reference_error_s = std::fmax(error_s, d_reference_error_s * reference_kept);
        d_rate = std::isnan(d_time_s) ? 0 : (location_s - d_location_s) / (time_s - d_time_s);
        d_time_s = time_s;
        d_location_s = location_s;
    }
    return {location_s, location_s + d_gaussian_lead_s, d_nu};
}

std::pair<double, double> TimeScale::forecast(std::size_t clock, double time_s) const
{
    const EnsembleClock& known = *d_named.at(clock);
    const double dt_s = time_s - known.seen_s;
    return {known.offset_s + known.drift * dt_s,
            known.age < 3 ? HUGE_VAL : 1 / known.precision(dt_s)};
}

double TimeScale::found(const std::vector<Entry>& voters, double time_s)
{
    const auto age = voters[0].clock->age;
    if (age >= 2) // it takes two intervals to see any scatter
        return search();
    d_weights.assign(voters.size(), 1);
    // With no clock that has been seen before, only the reference links past and present.
    if (age < 0 && !std::isnan(d_time_s))
        return by_reference(time_s);
    return student_t::median(d_estimates_s);
}

double TimeScale::search()
{
    const double start_s = student_t::likeliest_sample(d_estimates_s, d_precisions, search_nu);
    return student_t::locate(d_estimates_s, d_precisions, search_nu, start_s, d_weights);
}

double TimeScale::vote(const std::vector<Entry>& voters, double time_s)
{
    const double rounding_s = resolution * std::max(std::abs(d_estimates_s[0]), 1e-9);
    for (double& precision : d_precisions)
        precision = std::min(precision, 1 / square(rounding_s));
    const double total = sum(d_precisions);
    const double gaussian_s =
        std::inner_product(d_precisions.begin(), d_precisions.end(), d_estimates_s.begin(), 0.0) /
        total;
    student_t::Values squares(voters.size());
    const auto measure_from = [&](double location_s) {
        for (std::size_t k = 0; k < voters.size(); ++k)
            squares[k] = square(d_estimates_s[k] - location_s) * d_precisions[k];
        return location_s;
    };

    double start_s = measure_from(gaussian_s);
    student_t::Values counted = d_precisions;
    bool quorum = true;
    if (*std::max_element(squares.begin(), squares.end()) > square(anomaly)) {
        start_s = measure_from(search());
        double limit = std::max(square(anomaly), *std::min_element(squares.begin(), squares.end()));
        // Where most clocks jump at once, the reference carries the time across, if it is steadier.
        student_t::Values jumps_s;
        for (std::size_t k = 0; k < voters.size(); ++k)
            if (squares[k] > limit)
                jumps_s.push_back(std::abs(d_estimates_s[k] - start_s));
        const bool few = voters.size() - jumps_s.size() <= least_quorum * voters.size();
        const bool carried = few && anomaly * d_reference_error_s < student_t::median(jumps_s);
        quorum = !carried;
        if (!quorum) {
            start_s = measure_from(by_reference(time_s));
            limit = square(anomaly);
        }
        for (std::size_t k = 0; k < voters.size(); ++k) {
            voters[k].share->anomaly = squares[k] > limit;
            counted[k] *= !voters[k].share->anomaly;
        }
    }
    d_weights.assign(voters.size(), 0);
    const double location_s = measure_from(
        quorum ? student_t::locate(d_estimates_s, counted, d_nu, start_s, d_weights) : start_s);

    for (std::size_t k = 0; k < voters.size(); ++k) {
        EnsembleClock& clock = *voters[k].clock;
        Share& share = *voters[k].share;
        const double clipped = std::min(squares[k], square(anomaly));
        const double pull_s = (d_estimates_s[k] - location_s) * d_weights[k] / d_precisions[k];
        // A clock's error seems smaller by its own share of the time scale. Without that share
        // added back, the best clock would look ever better and take all the weight.
        const double evidence = student_t::trust(clipped, d_nu) * clipped + d_precisions[k] / total;
        share.scale_s = 1 / std::sqrt(d_precisions[k]);
        clock.learn(voters[k].dt_s, pull_s, pull_s / share.scale_s, evidence);
        clock.strikes = share.anomaly ? clock.strikes + 1 : 0;
        if (clock.strikes >= most_strikes)
            clock.age = 0;
        if (d_nu_is_free)
            d_squares.push_back(clipped);
    }
    if (!quorum) // the reference goes on at the rate that these weights gave it
        d_weights = d_precisions;
    learn_nu();
    d_gaussian_lead_s += gaussian_s - location_s;
    return location_s;
}

void TimeScale::share_out(const std::vector<Entry>& voters) const
{
    const double total = sum(d_weights);
    for (std::size_t k = 0; k < voters.size(); ++k)
        voters[k].share->weight = d_weights[k] / total;
}

void TimeScale::watch(const std::vector<Entry>& entries, double location_s, bool founding)
{
    student_t::Values diffusions;
    for (const Entry& entry : entries) {
        entry.clock->watch(entry.dt_s, entry.estimate_s - location_s);
        diffusions.push_back(entry.clock->diffusion);
    }
    // Founders are themselves the time scale, so a lucky one can seem perfect.
    const double usual = founding && !entries.empty() ? student_t::median(diffusions) : 0;
    for (const Entry& entry : entries)
        entry.clock->diffusion += usual;
}

void TimeScale::learn_nu()
{
    if (!d_nu_is_free || ++d_votes < nu_batch)
        return;
    d_nu_evidence.fade(nu_kept);
    d_nu_evidence.add(d_squares);
    d_nu = std::round(100 * d_nu_evidence.likeliest()) / 100;
    d_squares.clear();
    d_votes = 0;
}

} // namespace gr::leolink::dsp
