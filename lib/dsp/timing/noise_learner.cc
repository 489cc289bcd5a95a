#include "dsp/timing/noise_learner.h"

#include "dsp/basics.h"

#include <algorithm>

namespace gr::leolink::dsp {
namespace {

constexpr double white_memory = 1000; // readings, while they go on as they were
constexpr double wander_memory = 250; // readings; fewer let a spoofer's ramp pass for wander
constexpr double first_guess = 12;    // the readings that the given noise counts for
constexpr double wild = 16;           // times the expected square of a difference
// The noise has changed when the recent differences are mostly large, or mostly small.
constexpr double large = 2.7; // times the expected square: one difference in ten is beyond this
constexpr double small = 0.1; // one in four is below this
constexpr double change_memory = 12; // differences
constexpr double many_large = 0.45;
constexpr double many_small = 0.65;
constexpr double settling = 24;    // readings that the level after a change counts for
constexpr double plain_sigmas = 8; // over the root of the count: some four sigmas of the estimate
constexpr double loudest = 1e6;    // times the given variance: bounds the time to come back
constexpr double quietest = 1e-20; // s^2: no receiver is steadier than 0.1 ns
constexpr double mean_gain = 0.25; // of the innovations that the next is correlated with
// The wander's variance, as a share of the white one.
constexpr double least_wander = 1e-3;
constexpr double plain_wander = 0.06;
constexpr double most_wander = 30;

} // namespace

NoiseLearner::NoiseLearner(const SourceNoise& given, Freedom freedom, const Guess& guess)
    : d_given(given), d_freedom(freedom), d_noise(given), d_white(given.white),
      d_wander(given.wander), d_steady(first_guess)
{
    if (given.wander == 0) {
        d_wander = guess.wander_share * given.white;
        d_noise.wander_time_s = guess.wander_time_s;
    }
}

void NoiseLearner::take(const ClockState::Innovation& innovation, bool used, double rounding)
{
    ++d_count;
    learn_white(innovation);
    const double least = std::min(std::max(rounding, quietest), d_given.white);
    d_white = std::clamp(d_white, least, loudest * d_given.white);
    // An estimate is noisy itself, so what was given stands until it is plainly wrong.
    const double plain = 1 + plain_sigmas / std::sqrt(std::min(d_steady, white_memory));
    const bool quieter = d_freedom == Freedom::any && d_white * plain < d_given.white;
    d_noise.white = quieter || d_white > plain * d_given.white ? d_white : d_given.white;
    if (d_freedom == Freedom::louder)
        return;
    if (used)
        learn_wander(innovation.sigmas());
    d_wander = std::min(d_wander, most_wander * d_noise.white);
    d_wander = std::max(d_wander, least_wander * std::min(d_white, d_given.white));
    d_noise.wander = d_wander > plain_wander * d_noise.white ? d_wander : 0;
    if (d_freedom == Freedom::upwards)
        d_noise.wander = std::max(d_noise.wander, d_given.wander);
}

void NoiseLearner::learn_wander(double sigmas)
{
    sigmas = std::clamp(sigmas, -3.0, 3.0);
    const double correlation = sigmas * d_recent_mean * std::sqrt(2 / mean_gain - 1);
    const double gain = std::max(1 / wander_memory, 3 / (d_count + 2 * first_guess));
    d_wander *= std::exp(gain * std::clamp(correlation, -3.0, 3.0));
    d_recent_mean += mean_gain * (sigmas - d_recent_mean);
}

void NoiseLearner::adopt(const NoiseLearner& other)
{
    d_white = other.d_white;
    d_wander = other.d_wander;
}

void NoiseLearner::learn_white(const ClockState::Innovation& innovation)
{
    const double own = 2 * d_white;
    const double expected = own + innovation.predicted + d_last.predicted;
    const double seen = square(innovation.error_s - d_last.error_s);
    d_last = innovation;
    if (square(innovation.error_s) > wild * loudest * d_given.white || seen > loudest * wild * own)
        return;
    // A few wild differences are spikes and steps. It is louder noise only if many are large.
    d_large_share += ((seen > large * expected) - d_large_share) / change_memory;
    d_small_share += ((seen < small * own) - d_small_share) / change_memory;
    if (seen > wild * expected && d_large_share < many_large)
        return;
    const bool changing = d_large_share > many_large || d_small_share > many_small;
    d_steady = changing ? std::min(d_steady, settling) : d_steady + 1;
    const double gain = std::max(1 / white_memory, 3 / d_steady);
    d_white *= 1 + gain * own / expected * (std::min(seen / expected, wild) - 1);
}

void Rounding::take(double reading_s)
{
    constexpr double finest_s = 1e-13;
    while (d_step_s > 2 * finest_s && std::abs(wrap_cycles(reading_s / d_step_s)) > 1e-3)
        d_step_s /= 10;
}

} // namespace gr::leolink::dsp
