#include "dsp/timing/ptp_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::leolink::dsp {
namespace {

constexpr NoiseLearner::Guess wander{0.005, 30}; // queues in the network, and the master's servo
constexpr double shift_memory = 32;              // readings
constexpr double most_shift = 0.75;              // six sigmas of that mean

} // namespace

PtpFilter::PtpFilter(const ClockNoise& noise, NoiseLearner::Freedom freedom)
    : d_state(noise),
      d_learner(noise.ptp, std::max(freedom, NoiseLearner::Freedom::upwards), wander)
{
}

ClockState::Innovation PtpFilter::take(const ClockNoise& noise, double time_s, double reading_s,
                                       double rounding)
{
    d_state.advance({noise, time_s - d_time_s});
    d_time_s = time_s;
    const auto innovation = d_state.innovation(ClockState::ptp_row, reading_s, noise.ptp.white);
    const double sigmas = innovation.sigmas();
    const bool spike = std::abs(sigmas) > gate;
    if (!spike) // The limit lets the doubt end soon after its cause.
        d_shift = std::clamp(d_shift + (sigmas - d_shift) / shift_memory, -1.0, 1.0);
    const bool used = !spike && std::abs(d_shift) < most_shift;
    if (used)
        d_state.take(ClockState::ptp_row, innovation);
    d_learner.take(innovation, used, rounding);
    d_streak.count(used);
    return innovation;
}

void PtpFilter::start_again(const ClockNoise& noise, double reading_s)
{
    if (d_streak.hits <= longest_run)
        d_learner.double_sigma();
    d_state = ClockState(noise);
    d_state.take(ClockState::ptp_row,
                 d_state.innovation(ClockState::ptp_row, reading_s, noise.ptp.white));
    d_streak = {1, 0};
    d_shift = 0;
}

} // namespace gr::leolink::dsp
