#include "opening.h"

#include "dsp/basics.h"

#include <algorithm>

namespace gr::leolink::dsp::tracking {
namespace {

constexpr double outlier_share = 0.02; // more finds an early outlier sooner, and invents more
constexpr double size_range = 6; // an outlier's size is log-uniform, over this many factors of e
constexpr double ignored_variance = 1e14; // a point with this only says where to start looking
constexpr double hopeless = 12; // an account this far behind in log probability is dropped

/// The log density, scaled as in Fit, of an outlier that lies so far from its neighbours.
double as_outlier(const Fit& fit)
{
    const double size_mps = std::hypot(fit.innovation, fit.spread);
    return std::log(outlier_share * std::sqrt(two_pi) / (2 * size_range * size_mps));
}

} // namespace

Outcome Opening::step(double dt_s, const Reading& reading, const Prediction& prediction)
{
    if (std::abs(dt_s) > longest_gap_s || d_points >= decided_after)
        d_accounts.erase(d_accounts.begin() + 1, d_accounts.end());
    if (std::abs(dt_s) > longest_gap_s) {
        d_accounts.front().left_out = -1;
        d_points = 0;
    }
    const bool measured = !std::isnan(reading.doppler_mps);
    d_points = std::min(d_points + measured, decided_after);

    const auto whole = std::find_if(d_accounts.begin(), d_accounts.end(),
                                    [](const Account& a) { return a.left_out < 0; });
    const std::size_t source = whole - d_accounts.begin();
    const bool forks = measured && d_points <= doubted && whole != d_accounts.end();
    if (forks)
        d_accounts.push_back({whole->filter, whole->log_weight, d_epochs});

    std::vector<Outcome> outcomes;
    for (Account& account : d_accounts) {
        Reading own = reading;
        own.trusted = d_points <= doubted;
        if (account.left_out == d_epochs)
            own.doppler_variance = ignored_variance;
        outcomes.push_back(account.filter.step(dt_s, own, prediction));
    }

    std::size_t best = 0;
    for (std::size_t k = 0; k < d_accounts.size() && measured; ++k) {
        Account& account = d_accounts[k];
        // The first point that an account takes only tells it where the curve lies. So leaving out
        // the first point is paid for at the second, which shows how far off it was.
        const bool first_missing = account.left_out >= 0 && d_points == 2;
        if (d_points > 1 && (account.left_out == d_epochs || first_missing))
            account.log_weight += as_outlier(outcomes[source].fits.doppler);
        else if (d_points > 1)
            account.log_weight += outcomes[k].fits.doppler.log_likelihood;
        if (account.log_weight > d_accounts[best].log_weight)
            best = k;
    }

    Outcome outcome{outcomes.front().fits, std::move(outcomes[best].solutions)};
    const double top = d_accounts[best].log_weight;
    if (measured)
        outcome.fits.doppler.log_likelihood = top;
    if (best != 0)
        std::swap(d_accounts.front(), d_accounts[best]);
    for (Account& account : d_accounts)
        account.log_weight -= top;
    d_accounts.erase(std::remove_if(d_accounts.begin(), d_accounts.end(),
                                    [](const Account& a) { return a.log_weight < -hopeless; }),
                     d_accounts.end());
    ++d_epochs;
    d_forecast_errors.push_back(outcome.fits.doppler.innovation);
    label(outcome.solutions);
    return outcome;
}

std::vector<Solution> Opening::release()
{
    for (std::size_t k = 1; k < d_accounts.size(); ++k)
        d_accounts[k].filter.release();
    auto solutions = d_accounts.front().filter.release();
    label(solutions);
    return solutions;
}

void Opening::change_orbit(double lead_sigma_s)
{
    d_accounts.erase(d_accounts.begin() + 1, d_accounts.end());
    d_accounts.front().filter.change_orbit(lead_sigma_s);
    d_points = std::max(d_points, doubted + 1);
}

/// Whichever account gives a solution, its innovation is that of the forecast made at the time.
void Opening::label(std::vector<Solution>& solutions)
{
    auto epoch = d_epochs - static_cast<long long>(d_forecast_errors.size());
    for (std::size_t n = 0; n < solutions.size(); ++n, ++epoch) {
        solutions[n].fits.doppler.innovation = d_forecast_errors[n];
        if (epoch == left_out())
            solutions[n].fits.doppler.outlier_probability = 1;
    }
    d_forecast_errors.erase(d_forecast_errors.begin(),
                            d_forecast_errors.begin() +
                                static_cast<std::ptrdiff_t>(solutions.size()));
}

} // namespace gr::leolink::dsp::tracking
