#include "dsp/timing/student_t.h"

#include "dsp/basics.h"

#include <algorithm>

namespace gr::leolink::dsp::student_t {
namespace {

constexpr double least_nu = 2;
constexpr double most_nu = 100;
constexpr int most_rounds = 200;
constexpr double fit_tolerance = 1e-4;    // of the scale
constexpr double locate_tolerance = 0.05; // of the location's own sigma, for the last step

double nu_at(double index) { return least_nu * std::pow(most_nu / least_nu, index / 24); }

/// The sum of log(1 + term(k)), with one logarithm for many terms.
template <class Term>
double sum_of_log1p(std::size_t count, Term term)
{
    double sum = 0;
    double product = 1;
    for (std::size_t k = 0; k < count; ++k) {
        product *= 1 + std::min(term(k), 1e200);
        if (product > 1e100) {
            sum += std::log(product);
            product = 1;
        }
    }
    return sum + std::log(product);
}

} // namespace

void NuEvidence::add(const Values& squares)
{
    for (std::size_t n = 0; n < d_sums.size(); ++n) {
        const double nu = nu_at(n);
        const double norm = std::tgamma((nu + 1) / 2) / std::tgamma(nu / 2) / std::sqrt(nu * pi);
        const double tails = sum_of_log1p(squares.size(), [&](auto k) { return squares[k] / nu; });
        d_sums[n] += squares.size() * std::log(norm) - (nu + 1) / 2 * tails;
    }
}

void NuEvidence::fade(double kept)
{
    for (double& sum : d_sums)
        sum *= kept;
}

double NuEvidence::likeliest() const
{
    const auto* top = std::max_element(d_sums.begin(), d_sums.end());
    const auto* at = std::clamp(top, &d_sums[1], &d_sums[d_sums.size() - 2]);
    // The top of the parabola through three points; without one, the higher end.
    const double shift = (at[1] - at[-1]) / std::max(4 * at[0] - 2 * (at[-1] + at[1]), 1e-12);
    return nu_at(at - d_sums.data() + std::clamp(shift, -1.0, 1.0));
}

double median(Values values)
{
    std::sort(values.begin(), values.end());
    return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

Fit fit(const Values& samples, std::optional<double> nu)
{
    Fit found{median(samples), 0, nu.value_or(most_nu)};
    for (const double sample : samples)
        found.scale += std::abs(sample - found.location) / samples.size();
    Values squares(samples.size());
    for (int round = 0; round < most_rounds && found.scale > 1e-150; ++round) {
        const auto error = [&](double sample) { return (sample - found.location) / found.scale; };
        if (!nu) {
            std::transform(samples.begin(), samples.end(), squares.begin(),
                           [&](double sample) { return square(error(sample)); });
            NuEvidence evidence;
            evidence.add(squares);
            found.nu = evidence.likeliest();
        }
        double total = 0;
        double first = 0;
        double second = 0;
        for (const double sample : samples) {
            const double weight = trust(square(error(sample)), found.nu);
            total += weight;
            first += weight * error(sample);
            second += weight * square(error(sample));
        }
        // The weights sum to the count at the maximum; dividing by their sum gets there sooner.
        const double shift = first / total;
        const double stretch = std::sqrt(std::max(second / total - square(shift), 0.0));
        found.location += shift * found.scale;
        found.scale *= stretch;
        if (std::abs(shift) + std::abs(stretch - 1) <= fit_tolerance)
            break;
    }
    return found;
}

double locate(const Values& samples, const Values& precisions, double nu, double start,
              Values& weights)
{
    weights.resize(samples.size());
    double location = start;
    for (int round = 0; round < most_rounds; ++round) {
        double total = 0;
        double pull = 0;
        for (std::size_t k = 0; k < samples.size(); ++k) {
            const double error = samples[k] - location;
            weights[k] = precisions[k] * trust(square(error) * precisions[k], nu);
            total += weights[k];
            pull += weights[k] * error;
        }
        location += pull / total;
        if (square(pull) / total < square(locate_tolerance))
            break;
    }
    return location;
}

double likeliest_sample(const Values& samples, const Values& precisions, double nu)
{
    std::pair best(HUGE_VAL, samples[0]);
    for (const double sample : samples) {
        const double cost = sum_of_log1p(samples.size(), [&](auto k) {
            return square(sample - samples[k]) * precisions[k] / nu;
        });
        if (cost < best.first)
            best = {cost, sample};
    }
    return best.second;
}

} // namespace gr::leolink::dsp::student_t
