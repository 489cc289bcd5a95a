#include "dsp/timing/ensemble_clock.h"

#include "dsp/basics.h"
#include "dsp/timing/student_t.h"

#include <algorithm>

namespace gr::leolink::dsp {
namespace {

constexpr double trial_quantile = 0.75; // of its deviations: two bad intervals do not move that
constexpr double trial_sigmas = 1.15;   // where that quantile lies for a Gaussian
constexpr double least_scale = 1e-17;   // s in a second: far below any clock, but not zero

constexpr double scale_memory = 100;  // epochs; more gives steadier weights that follow later
constexpr double scale_haste = 3;     // a young clock forgets its first guess by this power of age
constexpr double drift_memory = 1000; // epochs, at most
constexpr double trend_gain = 0.1;
constexpr double trend_limit = 0.8; // 3.5 sigmas of the trend

} // namespace

void EnsembleClock::learn(double dt_s, double pull_s, double sigmas, double evidence)
{
    const double gain = std::max(scale_haste / ++age, 1 / scale_memory);
    diffusion = std::max(diffusion * (1 + gain * (evidence - 1)), square(least_scale));
    span_s = span_s * (1 - 1 / drift_memory) + dt_s;
    drift += pull_s / span_s;
    // Errors that keep one sign mean that the frequency moves faster than it is followed.
    trend += trend_gain * (sigmas - trend);
    if (std::abs(trend) > trend_limit) {
        span_s = std::max(span_s / 3, dt_s);
        trend = 0;
    }
}

void EnsembleClock::watch(double dt_s, double error_s)
{
    rates.at(age) = drift + error_s / dt_s;
    span_s = (age > 0 ? span_s : 0) + dt_s;
    trend = strikes = 0;
    student_t::Values values(rates.begin(), rates.begin() + ++age);
    drift = student_t::median(values);
    for (double& value : values)
        value = std::abs(value - drift);
    std::sort(values.begin(), values.end());
    const double spread = values[static_cast<std::size_t>(trial_quantile * age)] / trial_sigmas;
    diffusion = square(spread) * span_s / age + square(least_scale);
}

} // namespace gr::leolink::dsp
