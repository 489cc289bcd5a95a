#include "dsp/timing/clock_state.h"

#include "dsp/basics.h"

namespace gr::leolink::dsp {

ClockState::Step::Step(const ClockNoise& noise, double span_s)
    : dt_s(span_s), kept(Vector::Ones()), added(Vector::Zero())
{
    const auto clock = clock_noise(noise.bias_diffusion, noise.drift_diffusion, dt_s);
    added.head<2>() = clock.diagonal();
    shared = clock(0, 1);

    const auto wanders = [&](Element element, double variance, double time_s) {
        kept[element] = variance > 0 ? std::exp(-dt_s / time_s) : 0;
        added[element] = variance * (1 - square(kept[element]));
    };
    wanders(gnss_wander, noise.gnss.wander, noise.gnss.wander_time_s);
    wanders(gnss_minutes, noise.slow, minutes_s);
    wanders(gnss_hours, noise.slow, hours_s);
    wanders(ptp_wander, noise.ptp.wander, noise.ptp.wander_time_s);
}

double ClockState::Innovation::sigmas() const { return error_s / std::sqrt(variance()); }

double ClockState::Innovation::log_likelihood(double gate) const
{
    return -(std::min(square(error_s) / variance(), square(gate)) + std::log(variance())) / 2;
}

ClockState::ClockState(const ClockNoise& noise)
{
    covariance.diagonal() << square(largest_bias_s), square(largest_drift), noise.gnss.wander,
        noise.slow, noise.slow, noise.ptp.wander, 0;
}

void ClockState::advance(const Step& step)
{
    if (step.dt_s == 0)
        return;
    mean[bias] += step.dt_s * mean[drift];
    mean.array() *= step.kept.array();
    covariance.row(bias) += step.dt_s * covariance.row(drift);
    covariance.col(bias) += step.dt_s * covariance.col(drift);
    covariance.array() *= step.kept.lazyProduct(step.kept.transpose()).array();
    covariance.diagonal() += step.added;
    covariance(bias, drift) += step.shared;
    covariance(drift, bias) += step.shared;
}

ClockState::Innovation ClockState::innovation(const Vector& row, double reading_s,
                                              double noise) const
{
    return {reading_s - row.dot(mean), variance(row), noise};
}

} // namespace gr::leolink::dsp
