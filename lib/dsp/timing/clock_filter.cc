#include "dsp/timing/clock_filter.h"

#include "dsp/basics.h"

#include <algorithm>
#include <array>
#include <utility>

namespace gr::leolink::dsp {
namespace {

using Freedom = NoiseLearner::Freedom;

constexpr double paper_gate = 2.5; // sigmas

// Each clock has ten times the random walk of the last: from the paper's OCXO to a computer's
// crystal. More white frequency noise then passes for a random walk, which errs on the safe side.
constexpr std::size_t qualities = 13;
constexpr double least_random_walk = 1e-28; // 1/s: for the second of them, if the first has none
constexpr std::size_t given_clocks = 2;     // the monitors that keep the given clock

// Odds between monitors, as natural logarithms.
constexpr double against_learning = 6;
constexpr double against_departure = 10; // for a fault that the leader needs to explain GNSS
// For each time constant that the given clock has fitted, against the next quality, and more
// against those beyond. Higher catches slower ramps early on, with more false alarms.
constexpr double against_distance = 0.25;
constexpr double settled_after =
    700; // readings: before that, a worse clock has had no time to show
// For each time constant of a fault without PTP. A clock that is up to a hundred times noisier
// loses less than this, and so takes over if it needs no fault.
constexpr double against_lasting = 0.8;
constexpr double to_take_the_lead = 3;
constexpr double most_from_a_reading = 3;     // so that a step does not pass for a noisy clock
constexpr double furthest_behind_given = 200; // what was given and is borne out is held to longer
constexpr double furthest_behind = 60;        // less follows a change sooner, and a spoofer too

constexpr double excused_for_s = 1000; // after this, a second fault is a new one
constexpr double onset_s = 200; // for which a fault may unseat a leader before that disputes it

// Signs of a steered clock.
constexpr double briefest_course_s = 3; // a shorter one is only a few bad readings
constexpr double turns_apart_s = 30;    // one change of course can show several times
constexpr double plainly_nearer = 10;   // to zero than the holdover is, in sigmas

// A source that is far noisier than was given leaves no prediction to learn from. So its first
// readings are also compared with each other.
constexpr std::size_t longest_opening = 1000; // steps
constexpr std::size_t readings_to_judge = 16;
constexpr double far_noisier = 20; // times the sigma

bool is_reading(double value_s) { return std::abs(value_s) < ClockState::largest_bias_s; }

} // namespace

ClockFilter::ClockFilter(const ClockSettings& settings)
    : d_settings(settings), d_gated(settings.noise)
{
    if (!settings.paper)
        start_monitors();
}

void ClockFilter::start_monitors()
{
    const ClockSettings& settings = d_settings;
    ClockNoise noise = settings.noise;
    d_monitors.clear();
    d_monitors.emplace_back(noise, Freedom::louder, settings.learnt_offset);
    for (std::size_t k = 0; k < qualities; ++k) {
        const auto freedom = settings.learn ? Freedom::any : Freedom::upwards;
        d_monitors.emplace_back(noise, freedom, settings.learnt_offset);
        noise.drift_diffusion = std::max(10 * noise.drift_diffusion, least_random_walk);
    }
    d_scores.assign(d_monitors.size(), -against_learning);
    d_scores[0] = 0;
    d_led_s.assign(d_monitors.size(), -1e30);
    d_leader = 0;
    d_given_stands = true;
}

/// Raises a source's white noise to what its readings show, if the last one was that to judge it
/// at.
bool ClockFilter::rescale(double Readings::* source, SourceNoise& noise) const
{
    std::vector<Readings> read;
    for (auto k = d_opening.begin(); k != d_opening.end() && read.size() <= readings_to_judge; ++k)
        if (is_reading((*k).*source))
            read.push_back(*k);
    if (read.size() != readings_to_judge)
        return false;
    std::vector<double> variances; // by how far each lies off the line through its neighbours
    for (std::size_t k = 1; k + 1 < read.size(); ++k) {
        const Readings &before = read[k - 1], &after = read[k + 1];
        const double span_s = after.elapsed_s - before.elapsed_s;
        const double share = span_s > 0 ? (read[k].elapsed_s - before.elapsed_s) / span_s : 0.5;
        const double off_s = read[k].*source - (1 - share) * before.*source - share * after.*source;
        variances.push_back(square(off_s) / (1 + square(share) + square(1 - share)));
    }
    // A spike spoils three of them, so take the lower third: a Gaussian's ends at 0.43 sigma.
    std::sort(variances.begin(), variances.end());
    const double white = variances[variances.size() / 3] / square(0.43);
    if (white < square(far_noisier) * noise.white)
        return false;
    noise.white = white;
    return true;
}

/// Starts again, with the readings before these, if they show a source to be far noisier.
void ClockFilter::review_opening(const Readings& readings)
{
    d_opening.push_back(readings);
    ClockNoise& noise = d_settings.noise;
    const bool gnss = is_reading(readings.gnss_s) && rescale(&Readings::gnss_s, noise.gnss);
    const bool ptp = is_reading(readings.ptp_s) && rescale(&Readings::ptp_s, noise.ptp);
    if (!gnss && !ptp)
        return;
    d_rescaled = true;
    start_monitors();
    std::for_each(d_opening.begin(), d_opening.end() - 1, [&](auto& past) { monitored(past); });
}

ClockEstimate ClockFilter::step(double time_s, double gnss_s, double ptp_s)
{
    d_start_s = d_start_s.value_or(checked("time_s", time_s, -1e11, 1e11));
    const double dt_s = time_s - *d_start_s - d_elapsed_s;
    const double late_s = std::max(-dt_s, 0.0);
    d_elapsed_s = std::max(d_elapsed_s, time_s - *d_start_s);
    gnss_s += d_drift * late_s;
    ptp_s += d_drift * late_s;
    const Readings readings{d_elapsed_s, gnss_s, ptp_s};
    if (!d_settings.paper && d_opening.size() < longest_opening)
        review_opening(readings);
    auto estimate = d_settings.paper ? gated(dt_s + late_s, gnss_s, ptp_s) : monitored(readings);
    d_drift = estimate.drift;
    estimate.bias_s -= d_drift * late_s;
    return estimate;
}

ClockEstimate ClockFilter::gated(double dt_s, double gnss_s, double ptp_s)
{
    const ClockNoise& noise = d_settings.noise;
    d_gated.advance({noise, dt_s});
    bool alarm = false;
    if (is_reading(gnss_s)) {
        const auto innovation = d_gated.innovation(ClockState::gnss_row, gnss_s, noise.gnss.white);
        alarm = std::abs(innovation.sigmas()) > paper_gate;
        if (!alarm)
            d_gated.take(ClockState::gnss_row, innovation);
    }
    if (is_reading(ptp_s))
        d_gated.take(ClockState::ptp_row,
                     d_gated.innovation(ClockState::ptp_row, ptp_s, noise.ptp.white));
    return {d_gated.mean[ClockState::bias], d_gated.mean[ClockState::drift],
            std::sqrt(d_gated.covariance(0, 0)), std::sqrt(noise.gnss.white), alarm};
}

ClockEstimate ClockFilter::monitored(const Readings& readings)
{
    const double gnss_s = readings.gnss_s, ptp_s = readings.ptp_s;
    d_elapsed_s = readings.elapsed_s;
    // While GNSS is refused, a spoofer must not teach the filter that the clock is noisy. Without
    // PTP that risk is taken, as nothing else could ever end a false alarm.
    const bool scored = !(leader().alarm() && leader().established() && leader().hears_ptp());
    for (ClockMonitor& monitor : d_monitors)
        monitor.advance(d_elapsed_s);
    if (is_reading(gnss_s)) {
        d_gnss_rounding.take(gnss_s);
        compete(scored, [&](auto& m) { return m.take_gnss(gnss_s, d_gnss_rounding.variance()); });
    }
    if (is_reading(ptp_s)) {
        d_ptp_rounding.take(ptp_s);
        // PTP that goes astray beside a sound GNSS says nothing about the clock.
        compete(!leader().follows_gnss(),
                [&](auto& m) { return m.take_ptp(ptp_s, d_ptp_rounding.variance()); });
    }
    ClockEstimate estimate = leader().estimate();
    if (leader().in_dispute() && !leader().hears_ptp())
        allow_for_steering(gnss_s, estimate);
    return estimate;
}

/// A servo changes a clock's rate again and again, to bring its bias to zero. Each change looks
/// like a fault of GNSS. Once that is suspected, the sigma covers both accounts.
void ClockFilter::allow_for_steering(double gnss_s, ClockEstimate& estimate)
{
    if (is_reading(gnss_s)) {
        d_refused_by_s = gnss_s - estimate.bias_s;
        const double turned_s = leader().turned_s();
        const double nearer_s = std::abs(estimate.bias_s) - std::abs(gnss_s);
        if (d_elapsed_s - turned_s > briefest_course_s) {
            d_turns += turned_s > std::exchange(d_turned_s, turned_s) + turns_apart_s;
            d_steered |= d_turns > 1 && std::abs(gnss_s) > ClockState::largest_placeholder_s &&
                         nearer_s > plainly_nearer *
                                        std::hypot(estimate.bias_sigma_s, estimate.gnss_sigma_s);
        }
    }
    if (d_steered)
        estimate.bias_sigma_s = std::hypot(estimate.bias_sigma_s, d_refused_by_s);
}

template <class Take>
void ClockFilter::compete(bool scored, Take take)
{
    std::array<double, qualities + 1> likelihoods{};
    const int departures = leader().counts().departures;
    std::transform(d_monitors.begin(), d_monitors.end(), likelihoods.begin(), take);
    if (leader().counts().departures > departures)
        weigh_fault();
    const double most = leader().established() ? most_from_a_reading : furthest_behind;
    for (std::size_t k = 0; scored && k < d_scores.size(); ++k) {
        const ClockMonitor& monitor = d_monitors[k];
        d_scores[k] += std::clamp(likelihoods[k] - likelihoods[d_leader], -most, most);
        if (monitor.in_dispute() && !monitor.hears_ptp())
            d_scores[k] -= against_lasting * monitor.gain();
        const double steps = std::max(k - 1.0, 1.0);
        if (d_given_stands && leader().support() > settled_after && k > 0)
            d_scores[k] -= against_distance * steps * std::sqrt(steps) * leader().gain();
    }
    choose_leader();
}

/// The leader needs a fault to explain GNSS. A noisier clock may not, but that is granted once:
/// if the leader has itself come in that way, the first to see the fault was right.
void ClockFilter::weigh_fault()
{
    for (std::size_t k = 0; k < d_leader; ++k) {
        const bool recent = d_elapsed_s - d_led_s[k] < excused_for_s;
        if (recent && d_monitors[k].in_dispute() && may_lead(k)) {
            d_scores[k] = std::max(d_scores[k], d_scores[d_leader]) + against_departure;
            d_leader = k;
            return;
        }
    }
    d_scores[d_leader] -= against_departure;
}

/// In a dispute it is the aided filter that earns the score. So only a monitor that was good enough
/// to lead until then may lead with its holdover.
bool ClockFilter::may_lead(std::size_t k) const
{
    return d_led_s[k] >= d_monitors[k].dispute_began_s() - onset_s;
}

void ClockFilter::choose_leader()
{
    double to_beat = d_scores[d_leader] + to_take_the_lead;
    for (std::size_t k = 0; k < (d_settings.learn ? d_scores.size() : given_clocks); ++k) {
        if (d_scores[k] > to_beat && may_lead(k)) {
            to_beat = d_scores[k];
            d_leader = k;
        }
    }
    d_led_s[d_leader] = d_elapsed_s;
    d_given_stands = d_given_stands && d_leader == 0;
    const double furthest = d_given_stands ? furthest_behind_given : furthest_behind;
    const double lead = d_scores[d_leader];
    for (std::size_t k = 0; k < d_scores.size(); ++k) {
        d_scores[k] = std::clamp(d_scores[k] - lead, -furthest, furthest_behind);
        if (d_scores[k] <= -furthest && !leader().alarm())
            d_monitors[k].adopt(leader());
    }
}

bool ClockFilter::misfits() const
{
    return *std::max_element(d_scores.begin(), d_scores.end()) > furthest_behind / 2;
}

} // namespace gr::leolink::dsp
