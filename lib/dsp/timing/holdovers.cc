#include "dsp/timing/holdovers.h"

#include <cmath>

namespace gr::leolink::dsp {
namespace {

constexpr std::size_t most_copies = 11; // at a turn every 10 s, the oldest is up to six hours old
constexpr double least_gain = 1e-6;     // of a variance: keeps equal estimates from giving 0 / 0

} // namespace

void Holdovers::advance(const ClockNoise& noise, double time_s)
{
    const ClockState::Step step(noise, time_s - d_time_s);
    for (Copy& copy : d_copies)
        copy.state.advance(step);
    d_time_s = time_s;
}

void Holdovers::keep(const ClockState& state)
{
    std::size_t index = 0;
    for (unsigned turn = ++d_turn; turn % 2 == 0 && index < most_copies; turn /= 2)
        ++index;
    if (index < d_copies.size())
        d_copies[index] = {state, d_time_s};
    else if (index < most_copies)
        d_copies.push_back({state, d_time_s});
}

void Holdovers::shift(double bias_s)
{
    for (Copy& copy : d_copies)
        copy.state.mean[ClockState::bias] += bias_s;
}

Holdovers::Departure Holdovers::departure(const ClockState& state, double most_variance) const
{
    Departure most;
    for (const Copy& copy : d_copies) {
        if (copy.state.covariance(0, 0) - state.covariance(0, 0) > most_variance)
            continue;
        const ClockState::Vector gap = state.mean - copy.state.mean;
        for (const auto k : {ClockState::bias, ClockState::drift}) {
            const double theirs = copy.state.covariance(k, k);
            const double gained = std::abs(theirs - state.covariance(k, k)) + least_gain * theirs;
            const double sigmas = std::abs(gap[k]) / std::sqrt(gained);
            if (sigmas > most.sigmas)
                most = {sigmas, d_time_s - copy.made_s};
        }
    }
    return most;
}

const ClockState* Holdovers::from_before(double age_s) const
{
    const auto rank = [&](const Copy& copy) {
        const double own_s = d_time_s - copy.made_s;
        return own_s > age_s ? std::pair(1, -own_s) : std::pair(0, own_s);
    };
    const Copy* best = nullptr;
    for (const Copy& copy : d_copies)
        if (!best || rank(copy) > rank(*best))
            best = &copy;
    return best ? &best->state : nullptr;
}

} // namespace gr::leolink::dsp
