#include "dsp/receiver/carrier.h"

#include <Eigen/Cholesky>

#include <numeric>

namespace gr::leolink::dsp {

namespace {

/// How far the phase turns from the first half of a run to the second.
struct Turn {
    double cycles;
    double weight;
};

/// `turn_of` is given the sums of `phases` over the two halves, and their length.
template <class Phase, class TurnOf>
Carrier fit_runs(const Symbol* symbols, const Phase* phases, int count, TurnOf turn_of)
{
    count = std::min(count, carrier_symbols);
    const int half = std::max(count / 48, 6);
    const int runs = count / (2 * half);

    Eigen::MatrixX2d design(runs, 2);
    Eigen::VectorXd frequencies(runs);
    for (int run = 0; run < runs; ++run) {
        const int middle = (2 * run + 1) * half;
        const Phase* at = phases + middle;
        const auto [cycles, weight] = turn_of(std::accumulate(at - half, at, Phase{}),
                                              std::accumulate(at, at + half, Phase{}), half);
        const double mixed = (double{symbols[middle - 1].carrier} + symbols[middle].carrier) / 2;
        design.row(run) << weight, weight * middle;
        frequencies[run] = weight * (mixed + cycles / (half * symbols[middle].period));
    }
    const auto normal = (design.transpose() * design).eval().ldlt();
    const Eigen::Vector2d line = normal.solve(design.transpose() * frequencies);
    // Two parameters are fitted, and two more degrees of freedom go to Student's t.
    const double variance = (frequencies - design * line).squaredNorm() / (runs - 4);
    return {line[0], std::sqrt(variance * normal.solve(Eigen::Vector2d::UnitX())[0])};
}

} // namespace

Carrier measure_carrier(const Symbols& symbols, const Samples& phases, int first, int last)
{
    return fit_runs(&symbols[first], &phases[first], last - first,
                    [](Sample early, Sample late, int) {
                        return Turn{std::arg(late * std::conj(early)) / two_pi,
                                    std::sqrt(std::min(magnitude(early), magnitude(late))) + 1e-6};
                    });
}

Carrier measure_carrier(const Symbols& symbols, const std::vector<double>& cycles)
{
    return fit_runs(
        symbols.data(), cycles.data(), symbols.size(),
        [](double early, double late, int half) { return Turn{(late - early) / half, 1}; });
}

std::vector<double> unwrapped_phases(const Samples& samples, int points)
{
    std::vector<double> means(samples.size() / points);
    double cycles = 0;
    for (std::size_t n = 1; n < samples.size(); ++n) {
        cycles += std::arg(samples[n] * std::conj(samples[n - 1])) / two_pi;
        means[n / points] += cycles / points;
    }
    return means;
}

} // namespace gr::leolink::dsp
