#include "dsp/timing/clock_state.h"

#include "dsp/phase_filter.h"

namespace gr::leolink::dsp {
namespace {

constexpr double steepest_update = 1e8; // a variance that shrinks this much keeps half its digits

} // namespace

ClockState::Step::Step(const ClockNoise& noise, double span_s)
    : dt_s(span_s), kept(Vector::Ones()), added(Vector::Zero())
{
    PhaseModel oscillator;
    oscillator.phase_diffusion = noise.bias_diffusion;
    oscillator.frequency_diffusion = noise.drift_diffusion;
    oscillator.rate_diffusion = 0;
    const Motion motion(oscillator, dt_s);
    added.head<2>() = motion.noise.diagonal().head<2>();
    cross = motion.noise(0, 1);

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
    covariance(bias, drift) += step.cross;
    covariance(drift, bias) += step.cross;
}

ClockState::Innovation ClockState::innovation(const Vector& row, double reading_s,
                                              double noise) const
{
    return {reading_s - row.dot(mean), variance(row), noise};
}

void ClockState::update(const Vector& row, Innovation innovation)
{
    // At the start and after a long gap, a reading is so much better than its prediction that the
    // covariance would cancel to nothing. It then goes in by stages, each far weaker than the next.
    for (bool steep = true; steep;) {
        const Vector cross = covariance * row;
        const double predicted = std::max(row.dot(cross), 0.0);
        steep = predicted > 10 * steepest_update * innovation.noise;
        const double sum = predicted + (steep ? predicted / steepest_update : innovation.noise);
        const Vector root = cross / std::sqrt(sum); // so that the covariance stays symmetric
        mean += cross * (innovation.error_s / sum);
        covariance -= root.lazyProduct(root.transpose());
        innovation.error_s *= 1 - predicted / sum;
    }
}

} // namespace gr::leolink::dsp
