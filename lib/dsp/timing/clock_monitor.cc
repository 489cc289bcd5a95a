#include "dsp/timing/clock_monitor.h"

#include "dsp/basics.h"

#include <algorithm>
#include <optional>

namespace gr::leolink::dsp {
namespace {

using State = ClockState;
using Freedom = NoiseLearner::Freedom;

constexpr double gnss_gate = 5.5;       // sigmas: a sound reading is beyond it once in 26 million
constexpr double outliers_for_jump = 3; // in a row
constexpr NoiseLearner::Guess gnss_wander{0.05, 10}; // multipath, and the receiver's smoothing
constexpr double strong_wander = 0.2;                // of the white variance
constexpr double review_s = 10;                      // between tests against the holdovers
constexpr double departure_sigmas = 5.3; // lower catches slower ramps, with more false alarms
constexpr double inexact_margin = 1.25;  // on those sigmas, where the noise is only roughly known
constexpr double learnt_reach = 4; // a holdover that is vaguer, in a reading's sigmas, is no test
constexpr double undo_margin = 2;  // a fault may be this much older than the holdover that shows it
constexpr double least_support = 100; // readings, before which a longer course of GNSS wins

// The odds against each account when it is opened. Higher is slower, and less often wrong.
constexpr double against_jump = 10;
constexpr double against_return = 25;
constexpr double brief_fault_s = 60;
constexpr double onset_of_noise = 3;   // times the usual variance of GNSS
constexpr double usual_growth = 1.002; // of that, with each reading at most
constexpr double against_creep = 12;   // chance gives this about as rarely as a departure
// A PTP reading adds at most this much, so that a run of late packets proves nothing.
constexpr double most_ptp_evidence = 1.2;
constexpr double ptp_interval_s = 10; // faster PTP cannot add it any sooner against a smooth GNSS
constexpr double ptp_silent_s = 600;

// GNSS that agrees with the holdover gains one unit of odds in this share of the dispute's length.
constexpr double agreement_share = 1.0 / 40;
constexpr double quickest_agreement_s = 10;
constexpr double slowest_agreement_s = 200;

constexpr double largest_offset_s = 1e-3;
constexpr double plain_offset = 4.5; // sigmas
constexpr double plain_slope = 3;    // sigmas

/// How far apart two accounts are in what `row` measures, in squared sigmas.
double squared_gap(const State& a, const State& b, const State::Vector& row)
{
    return square(row.dot(a.mean - b.mean)) / (a.variance(row) + b.variance(row));
}

/// Slow errors cannot be told from the clock, so they are assumed as large as a strong wander.
double flicker(const SourceNoise& noise)
{
    return noise.wander * square(noise.wander) /
           (square(noise.wander) + square(strong_wander * noise.white));
}

} // namespace

void OffsetFit::take(double time_s, double difference_s, double variance)
{
    const double terms[] = {1, time_s, square(time_s), difference_s, time_s * difference_s};
    ++count;
    for (int k = 0; k < 5; ++k)
        sums[k] += terms[k] / variance;
}

double OffsetFit::sigma_s() const { return 1 / std::sqrt(sums[0]); }

bool OffsetFit::is_plain() const
{
    const double spread = sums[2] - square(sums[1]) / sums[0];
    const bool constant = square(sums[4] - sums[1] * mean_s()) < square(plain_slope) * spread;
    return constant && count > 2 * PtpFilter::longest_run &&
           std::abs(mean_s()) > plain_offset * sigma_s();
}

ClockMonitor::ClockMonitor(const ClockNoise& noise, Freedom freedom, LearntOffset learnt)
    : d_noise(noise), d_freedom(freedom), d_learnt(learnt),
      d_gnss_learner(noise.gnss, freedom, gnss_wander), d_ptp_only(noise, freedom), d_aided(noise),
      d_dispute{d_aided, d_aided, 0, 0, 0}, d_slow_allowed(noise.slow)
{
    d_gnss.usual_white = noise.gnss.white;
    if (learnt != LearntOffset::none)
        d_aided.loosen(State::offset, largest_offset_s);
}

void ClockMonitor::advance(double time_s)
{
    const State::Step step(d_noise, time_s - d_time_s);
    d_aided.advance(step);
    if (in_dispute()) {
        d_dispute.holdover.advance(step);
        d_dispute.returned.advance(step);
    }
    d_slow_allowed *= square(step.kept[State::gnss_hours]);
    d_slow_allowed += step.added[State::gnss_hours];
    d_time_s = time_s;
    d_gnss.outlier = false;
}

double ClockMonitor::take_gnss(double reading_s, double rounding)
{
    auto innovation = d_aided.innovation(State::gnss_row, reading_s, d_noise.gnss.white);
    d_gnss.outlier =
        std::abs(innovation.sigmas()) > gnss_gate && !undo_millisecond_jump(reading_s, innovation);
    const double likelihood = innovation.log_likelihood(gnss_gate);
    if (std::abs(innovation.error_s - d_gnss.error_s) > std::abs(innovation.error_s) / 2)
        d_gnss.streak.misses = 0; // outliers that disagree with each other are noise, not a jump
    d_gnss.streak.count(!d_gnss.outlier);
    d_gnss.error_s = innovation.error_s;
    d_gnss.gain =
        std::abs(d_aided.covariance.row(State::bias).dot(State::gnss_row)) / innovation.variance();

    std::optional<State> before;
    if (d_time_s >= d_gnss.reviewed_s + review_s || d_gnss.streak.misses >= outliers_for_jump)
        before = d_aided;
    if (!d_gnss.outlier) {
        d_aided.take(State::gnss_row, innovation);
        d_gnss.followed_s = d_time_s;
        d_gnss.milliseconds = 0;
    }
    if (in_dispute()) {
        weigh_agreement(std::min(d_time_s - d_gnss.read_s, slowest_agreement_s));
        weigh_return(reading_s, likelihood);
    } else if (!d_gnss.outlier) {
        d_gnss.vouched_s = d_time_s;
        ++d_gnss.support;
    }
    if (before && d_gnss.reviewed_s < d_time_s)
        review(*before, innovation);
    d_gnss.read_s = d_time_s;

    d_gnss_learner.take(innovation, !d_gnss.outlier, rounding);
    d_noise.gnss = d_gnss_learner.noise();
    d_gnss.usual_white = std::min(usual_growth * d_gnss.usual_white, d_noise.gnss.white);
    if (d_freedom == Freedom::any)
        d_noise.slow = flicker(d_noise.gnss);
    return likelihood;
}

/// Receivers keep their clocks near true time by steps of whole milliseconds. PTP, where there is
/// any, is left to tell such a step from a spoofer's.
bool ClockMonitor::undo_millisecond_jump(double reading_s, State::Innovation& innovation)
{
    const double whole = std::rint(innovation.error_s / 1e-3);
    auto rest = innovation;
    rest.error_s -= whole * 1e-3;
    const bool fits = std::abs(rest.sigmas()) < gnss_gate && rest.variance() < square(1e-5) &&
                      std::abs(reading_s) > State::largest_placeholder_s;
    const bool again = fits && whole == d_gnss.milliseconds;
    d_gnss.milliseconds = fits ? whole : 0;
    if (!again || in_dispute() || hears_ptp())
        return false;
    d_aided.mean[State::bias] += whole * 1e-3;
    d_holdovers.shift(whole * 1e-3);
    innovation = rest;
    ++d_counts.millisecond_jumps;
    return true;
}

/// Has GNSS left its own past? `before` is the aided filter without the present reading.
void ClockMonitor::review(const State& before, const State::Innovation& innovation)
{
    d_gnss.reviewed_s = d_time_s;
    d_holdovers.advance(d_noise, d_time_s);
    // Learnt noise is only an estimate, and says little about spans far beyond the filter's memory.
    // Errors that last, such as multipath, come in spells and so have heavier tails than a
    // Gaussian.
    const bool given = d_freedom == Freedom::louder;
    const double margin = given && d_noise.gnss.wander + d_noise.slow == 0 ? 1 : inexact_margin;
    const double reach = given ? HUGE_VAL : learnt_reach;
    const auto departure = d_holdovers.departure(d_aided, square(reach) * innovation.variance());
    const bool bent = departure.sigmas > departure_sigmas * margin;
    const bool jumped = d_gnss.streak.misses >= outliers_for_jump;
    if (!bent && !jumped) {
        d_holdovers.keep(before);
        return;
    }
    d_gnss.turned_s = d_time_s;
    if (in_dispute()) {
        d_mode = Mode::departed;
        d_dispute.reopen();
    } else {
        const State* holdover =
            bent ? d_holdovers.from_before(undo_margin * departure.age_s) : &before;
        // The PTP-only filter is the better start after a long while, or where GNSS jumps towards
        // what PTP has been saying, as at the end of a fault that went unseen.
        const State alone = ptp_estimate();
        const bool sharper = alone.variance(State::ptp_row) < holdover->variance(State::ptp_row);
        const double gap_s = alone.mean[State::bias] - holdover->mean[State::bias];
        const bool foretold = d_ptp.suspicion > against_creep / 2 && gap_s * innovation.error_s > 0;
        dispute(sharper || foretold ? alone : *holdover, Mode::departed);
        ++d_counts.departures;
    }
    // The aided filter has lagged behind a bend by up to a few sigmas of a reading.
    if (bent) {
        const double lag_s = 3 * std::sqrt(innovation.variance());
        d_aided.loosen(State::bias, lag_s);
        d_aided.loosen(State::drift, lag_s / departure.age_s);
    }
    if (jumped) {
        d_aided.loosen(State::bias, innovation.error_s);
        const double rate = std::abs(innovation.error_s) / (d_time_s - d_gnss.followed_s);
        d_aided.loosen(State::drift, std::min(State::largest_drift, rate));
        d_aided.take(State::gnss_row, innovation);
    }
    d_gnss.streak = {};
    d_holdovers.clear();
}

void ClockMonitor::weigh_return(double reading_s, double aided_likelihood)
{
    if (!in_dispute())
        return;
    Dispute& dispute = d_dispute;
    const bool brief = d_time_s - dispute.began_s < brief_fault_s;
    if (brief && d_noise.gnss.white > onset_of_noise * d_gnss.usual_white) {
        d_gnss.usual_white = d_noise.gnss.white;
        resume(dispute.holdover, dispute.holdover); // it was no fault, only noise not yet learnt
        return;
    }
    if (dispute.returned_odds <= -against_return) {
        dispute.returned = dispute.holdover;
        dispute.returned_odds = -against_return;
    }
    const auto innovation =
        dispute.returned.innovation(State::gnss_row, reading_s, d_noise.gnss.white);
    if (std::abs(innovation.sigmas()) > gnss_gate) {
        dispute.returned_odds = -against_return;
        return;
    }
    dispute.returned.take(State::gnss_row, innovation);
    dispute.returned_odds += innovation.log_likelihood(gnss_gate) - aided_likelihood;
    // After a short fault, such as a run of placeholders, one reading is proof enough.
    if (dispute.returned_odds > 0 ||
        (d_gnss.outlier && brief && std::abs(innovation.sigmas()) < 3)) {
        resume(dispute.returned, dispute.holdover);
        d_gnss.outlier = false;
    }
}

/// A fault is unlikely to land on the holdover and stay there.
void ClockMonitor::weigh_agreement(double dt_s)
{
    Dispute& dispute = d_dispute;
    const State& holdover = dispute.holdover;
    const State::Vector drift = State::Vector::Unit(State::drift);
    const double gap = std::max(squared_gap(d_aided, holdover, State::gnss_row),
                                squared_gap(d_aided, holdover, drift));
    if (gap < 1)
        dispute.reopen();
    const double unit_s = std::clamp(agreement_share * (d_time_s - dispute.began_s),
                                     quickest_agreement_s, slowest_agreement_s);
    // It takes an aided filter as sharp as the holdover to show agreement.
    const double shown = std::clamp(holdover.variance(drift) / d_aided.variance(drift), 0.2, 1.0);
    dispute.aided_odds +=
        shown * std::exp(hears_ptp() ? -gap : -gap / 2) * std::min(dt_s / unit_s, 2.0);
    const bool outlasted =
        !established() && d_mode == Mode::departed && d_gnss.streak.hits > d_gnss.support;
    if (dispute.aided_odds > 0 || outlasted) {
        const bool sharper = holdover.variance(State::gnss_row) < d_aided.variance(State::gnss_row);
        settle(sharper && !outlasted ? holdover : d_aided);
    }
}

double ClockMonitor::take_ptp(double reading_s, double rounding)
{
    const auto unaided = d_ptp_only.take(d_noise, d_time_s, reading_s, rounding);
    const auto followed = d_aided.innovation(State::ptp_row, reading_s, d_noise.ptp.white);
    const bool sound = d_ptp_only.streak().misses == 0;
    d_ptp.streak.count(std::abs(followed.sigmas()) < PtpFilter::gate);

    State& state = in_dispute() ? d_dispute.holdover : d_aided;
    const auto innovation = state.innovation(State::ptp_row, reading_s, d_noise.ptp.white);
    d_ptp.error_s = innovation.error_s;
    const bool with_gnss =
        d_gnss.read_s > d_ptp.read_s || d_time_s - d_gnss.read_s < ptp_interval_s;
    if (sound && with_gnss && d_mode != Mode::departed && unaided.predicted < 10 * unaided.noise) {
        const double lasting =
            std::max(1.0, 2 * d_noise.ptp.wander_time_s / (d_time_s - d_ptp.read_s));
        d_offset.take(d_time_s, d_aided.mean[State::bias] - reading_s,
                      d_noise.ptp.white + std::min(lasting, 1e3) * d_noise.ptp.wander);
    }
    const bool disputed = in_dispute();
    weigh_ptp(reading_s, unaided, d_time_s - d_ptp.read_s);
    if (disputed == in_dispute() && sound && std::abs(innovation.sigmas()) < PtpFilter::gate)
        state.take(State::ptp_row, innovation);
    mind_ptp_misses(reading_s, followed);
    d_ptp.read_s = d_time_s;
    d_noise.ptp = d_ptp_only.noise();
    return unaided.log_likelihood(PtpFilter::gate);
}

/// Does PTP scatter around the aided filter, or around its rival?
void ClockMonitor::weigh_ptp(double reading_s, const State::Innovation& unaided, double dt_s)
{
    const auto innovation = [&](const State& state) {
        return state.innovation(State::ptp_row, reading_s, d_noise.ptp.white);
    };
    const auto followed = innovation(d_aided);
    const auto rival = in_dispute() ? innovation(d_dispute.holdover) : unaided;
    const auto is_outlier = [](const State::Innovation& i) {
        return std::abs(i.sigmas()) > PtpFilter::gate;
    };
    if (is_outlier(followed) && is_outlier(rival))
        return;
    const double for_aided =
        followed.log_likelihood(PtpFilter::gate) - rival.log_likelihood(PtpFilter::gate);

    if (in_dispute()) {
        // It is no chance if a spike lands on an aided filter that is very far away.
        const double apart =
            std::abs(followed.error_s - rival.error_s) / std::sqrt(followed.variance());
        const double most = std::max(most_ptp_evidence, std::log(apart) - 3);
        d_dispute.aided_odds += std::clamp(for_aided, -most, most);
        if (d_dispute.aided_odds > 0) {
            if (squared_gap(d_aided, d_dispute.holdover, State::ptp_row) > square(3)) {
                d_ptp_only.start_again(d_noise, reading_s);
                ++d_counts.clock_jumps;
            }
            settle(d_aided);
        }
    } else if (d_ptp_only.streak().misses == 0) {
        const double most = most_ptp_evidence * std::min(1.0, dt_s / ptp_interval_s);
        // Clipping both ways keeps the mean; only an outlier for GNSS needs the limit of time.
        const double limit = is_outlier(followed) ? most : most_ptp_evidence;
        d_ptp.suspicion = std::max(0.0, d_ptp.suspicion - std::clamp(for_aided, -limit, limit));
        if (d_ptp.suspicion > against_creep && d_time_s - d_gnss.read_s < ptp_silent_s)
            dispute(ptp_estimate(), Mode::contradicted);
        else if (d_ptp.suspicion > against_creep)
            settle(ptp_estimate());
    }
}

/// PTP has missed for longer than late packets last, or than it had fitted before.
void ClockMonitor::mind_ptp_misses(double reading_s, const State::Innovation& followed)
{
    if (d_learnt != LearntOffset::none && d_ptp.streak.misses > d_ptp.streak.hits) {
        d_aided.loosen(State::offset, followed.error_s); // its first readings were spikes
        d_ptp.streak = {};
    }
    const Streak streak = d_ptp_only.streak();
    if (streak.misses == 0)
        d_ptp.fitted_s = d_time_s;
    if (streak.misses <= std::min(streak.hits, PtpFilter::longest_run))
        return;
    const bool vouched = d_gnss.vouched_s > (d_ptp.fitted_s + d_time_s) / 2;
    d_ptp.fitted_s = d_time_s;
    if (vouched && streak.hits > 4 * PtpFilter::longest_run) {
        d_ptp_only.overrule();
        ++d_counts.ptp_overruled;
        return;
    }
    const bool young = streak.hits <= PtpFilter::longest_run;
    d_ptp_only.start_again(d_noise, reading_s);
    if (young)
        d_offset = {};
    if (vouched || (young && d_gnss.support > 0 && d_ptp.streak.misses == 0))
        return;
    // Nothing bears the estimate out any longer: it is the clock that has jumped.
    d_counts.clock_jumps += !young;
    if (in_dispute())
        d_dispute.holdover = ptp_estimate();
    else
        settle(ptp_estimate());
}

void ClockMonitor::adopt(const ClockMonitor& other)
{
    d_gnss_learner.adopt(other.d_gnss_learner);
    if (!in_dispute())
        return;
    settle(other.d_aided);
    d_offset = other.d_offset;
    d_counts = other.d_counts;
    d_gnss.support = other.d_gnss.support;
}

void ClockMonitor::Dispute::reopen() { aided_odds = std::max(aided_odds, -against_jump); }

void ClockMonitor::dispute(const State& holdover, Mode mode)
{
    d_mode = mode;
    d_dispute = {holdover, holdover, -against_jump, -against_return, d_time_s};
}

void ClockMonitor::resume(const State& state, const State& holdover)
{
    Holdovers kept; // in case GNSS has only come near
    kept.advance(d_noise, d_time_s);
    kept.keep(holdover);
    settle(state);
    d_holdovers = std::move(kept);
}

void ClockMonitor::settle(const State& state)
{
    d_aided = state;
    d_mode = Mode::tracking;
    d_holdovers.clear();
    d_gnss.streak.misses = 0;
    d_ptp.suspicion = 0;
    d_gnss.reviewed_s = d_gnss.followed_s = d_time_s;
}

/// The PTP-only filter's estimate now, moved from PTP's time by the offset that has been learnt.
State ClockMonitor::ptp_estimate() const
{
    State state = d_ptp_only.state();
    state.advance({d_noise, d_time_s - d_ptp_only.time_s()});
    State::Vector along = State::Vector::Zero();
    along[State::bias] = -1;
    along[State::offset] = 1;
    state.mean += along * believed().mean[State::offset];
    state.covariance +=
        along * along.transpose() * believed().covariance(State::offset, State::offset);
    return state;
}

bool ClockMonitor::never_agreed() const
{
    return d_gnss.support > 0 && d_ptp.streak.hits == 0 && d_ptp.streak.misses >= outliers_for_jump;
}

bool ClockMonitor::alarm() const { return d_gnss.outlier || in_dispute() || never_agreed(); }

bool ClockMonitor::follows_gnss() const
{
    return d_time_s - d_gnss.vouched_s < 3 * review_s && !in_dispute();
}

bool ClockMonitor::established() const { return d_gnss.support >= least_support; }

bool ClockMonitor::hears_ptp() const { return d_time_s - d_ptp.read_s < ptp_silent_s; }

ClockEstimate ClockMonitor::estimate() const
{
    State::Vector row = State::Vector::Unit(State::bias);
    row[State::offset] = d_learnt == LearntOffset::gnss;
    const State& state = believed();
    double variance = state.variance(row);
    // The error of days is beyond any filter's memory, and that of hours is still being taken in.
    if (d_learnt != LearntOffset::gnss && d_gnss.support > 0)
        variance += d_noise.slow + std::max(0.0, d_noise.slow - d_slow_allowed);
    if (d_learnt == LearntOffset::none && !in_dispute() && d_offset.is_plain())
        variance += square(d_offset.mean_s());
    if (never_agreed() && !in_dispute())
        variance += square(d_ptp.error_s);
    // PTP that keeps missing may be right, if nothing else speaks for the estimate.
    const auto [hits, misses] = d_ptp_only.streak();
    const double patience = std::min(hits, PtpFilter::longest_run);
    const bool doubtful = misses >= outliers_for_jump || (misses > 0 && hits == patience);
    if (doubtful && d_gnss.vouched_s < (d_ptp.fitted_s + d_time_s) / 2)
        variance += square(d_ptp.error_s * misses / patience);
    return {row.dot(state.mean), state.mean[State::drift], std::sqrt(variance),
            std::sqrt(d_noise.gnss.white), alarm()};
}

} // namespace gr::leolink::dsp
