#include "robust_filter.h"

#include <algorithm>

namespace gr::leolink::dsp::tracking {
namespace {

// Innovations in sigmas are clipped, and summed with fading memory. Two outliers to one side pass
// the alarm, as does a steady 1.3 sigma. Noise alone passes it a few times in 10,000 epochs.
constexpr double clip = 4, memory = 0.8, alarm_level = 6.5;

// Each measurement gives the challenger its log likelihood ratio, but at most one point either way.
constexpr double to_win = 10; // longer bursts are survived as this rises, and steps followed later
constexpr double to_win_at_once =
    2; // against a filter that has not yet seen anything agree with it
constexpr double to_lose = -3;
constexpr int longest_contest = 60; // epochs

constexpr double settled = 0.99; // a manoeuvre is over when the model's own motion is this probable

} // namespace

Outcome RobustFilter::Contender::step(double dt_s, const Reading& reading, const View& view)
{
    bank.predict(dt_s);
    Outcome outcome = bank.update(reading, view);
    double agreed = 1;
    for (const int kind : {0, 1}) {
        const Fit& fit = kind == 0 ? outcome.fits.doppler : outcome.fits.range;
        if (!std::isnan(fit.sigmas)) {
            lean[kind] = memory * lean[kind] + std::clamp(fit.sigmas, -clip, clip);
            agreed = std::min(agreed, 1 - fit.outlier_probability);
        }
    }
    ++epochs;
    support += agreed;
    return outcome;
}

bool RobustFilter::Contender::astray() const
{
    return std::abs(lean[0]) > alarm_level || std::abs(lean[1]) > alarm_level;
}

RobustFilter::RobustFilter(const Levels& levels, int lag, Kind kind)
    : d_kind(kind), d_wavelength_m(levels.wavelength_m), d_leader{Bank(levels, lag)}
{
    if (kind != Kind::near_prior)
        d_adrift = usual_lead_s;
}

Candidates RobustFilter::candidates() const
{
    return learns() ? Candidates::ground_pass(d_wavelength_m, d_kind == Kind::known_pass)
                    : Candidates::manoeuvres();
}

Outcome RobustFilter::step(double dt_s, const Reading& reading, const Prediction& prediction)
{
    const View view(prediction, d_kind == Kind::known_pass);
    if (std::abs(dt_s) > longest_gap_s) {
        d_leader.bank.coast(dt_s);
        d_adrift = d_adrift.value_or(usual_lead_s);
        dt_s = 0;
    }
    if (d_adrift) {
        d_leader = {std::move(d_leader.bank)};
        d_leader.bank.restart(candidates(), reading, view);
        if (d_kind == Kind::known_pass)
            d_leader.bank.forget_orbit(*d_adrift);
        d_challenger.reset();
        if (!std::isnan(reading.doppler_mps) || !std::isnan(reading.range_m))
            d_adrift.reset();
    }
    if (!d_challenger && d_leader.astray()) {
        d_challenger.emplace(Contender{d_leader.bank}).bank.restart(candidates(), reading, view);
        d_score = 0;
    }

    Outcome outcome = d_leader.step(dt_s, reading, view);
    if (d_challenger) {
        Contender& challenger = *d_challenger;
        Outcome rivals = challenger.step(dt_s, reading, view);
        if (challenger_wins(challenger, rivals.fits, outcome.fits)) {
            d_leader = std::move(challenger);
            d_challenger.reset();
            return rivals;
        }
        if (d_score < to_lose || challenger.astray() || challenger.epochs > longest_contest)
            d_challenger.reset();
    } else if (!learns()) {
        d_leader.bank.settle(settled);
    }
    return outcome;
}

std::vector<Solution> RobustFilter::release()
{
    if (d_challenger)
        d_challenger->bank.release();
    return d_leader.bank.release();
}

bool RobustFilter::challenger_wins(const Contender& challenger, const Fits& its,
                                   const Fits& leaders)
{
    for (const auto kind : {&Fits::doppler, &Fits::range}) {
        const double ratio = (its.*kind).log_likelihood - (leaders.*kind).log_likelihood;
        if (challenger.epochs > 1 && !std::isnan(ratio)) // its first epoch tells it where to start
            d_score += std::clamp(ratio, -1.0, 1.0);
    }
    return d_score >= std::min(to_win, to_win_at_once + d_leader.support);
}

} // namespace gr::leolink::dsp::tracking
