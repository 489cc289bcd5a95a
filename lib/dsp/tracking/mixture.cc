#include "mixture.h"

#include "dsp/basics.h"

namespace gr::leolink::dsp::tracking {
namespace {

constexpr std::array<double, 3> widths = {1, 20, 300}; // of the components, in sigmas
constexpr double anything = 1e-12; // the density of what lies beyond the widest: it moves nothing
constexpr double change = 1e-3;    // the chance, at each measurement, that the regime is drawn anew
constexpr double least_exponent = -200; // keeps products of densities clear of slow subnormals

// Each regime's shares of near and far outliers, and its prior probability. Outliers stay a
// minority, or wide noise could pose as narrow.
using Each = Regimes::Each;
// clang-format off
const Each near  {{0,   0.01, 0.04, 0.1, 0.25, 0,    0,    0,    0.02, 0.1,  0.25}};
const Each far   {{0,   0,    0,    0,   0,    0.01, 0.06, 0.25, 0.02, 0.06, 0.25}};
const Each prior {{0.4, 0.06, 0.09, 0.1, 0.1,  0.06, 0.07, 0.03, 0.04, 0.03, 0.02}};
// clang-format on

} // namespace

Verdict::Verdict(double innovation, double predicted_variance, double noise_variance,
                 const Shares& shares)
{
    double first = 0, second = 0;
    likelihood = anything;
    for (int k = 0; k < 3; ++k) {
        shrinks[k] = 1 / (predicted_variance + square(widths[k]) * noise_variance);
        pulls[k] = innovation * shrinks[k];
        const double exponent = -0.5 * pulls[k] * innovation;
        densities[k] = exponent > least_exponent ? std::exp(exponent) * std::sqrt(shrinks[k]) : 0;
        const double mass = shares[k] * densities[k];
        likelihood += mass;
        first += mass * pulls[k];
        second += mass * (shrinks[k] - square(pulls[k]));
    }
    pull = first / likelihood;
    shrink = second / likelihood + square(pull);
    outlier_probability = 1 - shares[0] * densities[0] / likelihood;
}

Regimes::Regimes() : d_probability(prior) {}

Shares Regimes::shares() const
{
    const double near_share = near.dot(d_probability), far_share = far.dot(d_probability);
    return {d_probability.sum() - near_share - far_share, near_share, far_share};
}

void Regimes::update(const Verdict& verdict, double phase_cross)
{
    // For each component: its odds, and those times the phase's step and its second moment.
    Eigen::Vector3d odds, steps, squares;
    for (int k = 0; k < 3; ++k) {
        const double step = phase_cross * (verdict.pulls[k] - verdict.pull);
        const double widening = square(phase_cross) * (verdict.shrink - verdict.shrinks[k]);
        const double exact = verdict.densities[k] / verdict.likelihood;
        odds[k] = exact + anything / verdict.likelihood;
        steps[k] = exact * step;
        squares[k] = exact * (square(step) + widening);
    }
    for (int r = 0; r < count; ++r) {
        const Shares own = {1 - near[r] - far[r], near[r], far[r]};
        const double weight = own.dot(odds), step = own.dot(steps);
        d_second[r] =
            d_second[r] * weight + 2 * d_first[r] * step + d_probability[r] * own.dot(squares);
        d_first[r] = d_first[r] * weight + d_probability[r] * step;
        d_probability[r] *= weight;
    }
    for (Each* values : {&d_probability, &d_first, &d_second}) {
        const double total = values->sum();
        *values += change * (prior * total - *values);
    }
}

void Regimes::correct_phase(double& mean, double& variance) const
{
    const double shift = d_first.sum();
    mean += shift;
    variance += d_second.sum() - square(shift);
}

} // namespace gr::leolink::dsp::tracking
