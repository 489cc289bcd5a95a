#include "dsp/receiver/carrier.h"

#include <Eigen/Cholesky>

#include <numeric>

namespace gr::leolink::dsp {

Carrier measure_carrier(const Symbols& symbols, const Samples& phases, int first, int last)
{
    constexpr int longest = 1024; // symbols; over more, Doppler is not a straight line
    const int count = std::min(last - first, longest);
    const int half = std::max(count / 48, 6);
    const int runs = count / (2 * half);

    Eigen::MatrixX2d design(runs, 2);
    Eigen::VectorXd frequencies(runs);
    for (int run = 0; run < runs; ++run) {
        const int middle = first + (2 * run + 1) * half;
        const Sample* at = phases.data() + middle;
        const Sample early = std::accumulate(at - half, at, Sample{});
        const Sample late = std::accumulate(at, at + half, Sample{});
        const double weight = std::sqrt(std::min(magnitude(early), magnitude(late))) + 1e-6;
        const double mixed = (double{symbols[middle - 1].carrier} + symbols[middle].carrier) / 2;
        const double turn = std::arg(late * std::conj(early)) / two_pi;
        design.row(run) << weight, weight * (middle - first);
        frequencies[run] = weight * (mixed + turn / (half * symbols[middle].period));
    }
    const auto normal = (design.transpose() * design).eval().ldlt();
    const Eigen::Vector2d line = normal.solve(design.transpose() * frequencies);
    // Two parameters are fitted, and two more degrees of freedom go to Student's t.
    const double variance = (frequencies - design * line).squaredNorm() / (runs - 4);
    return {line[0], std::sqrt(variance * normal.solve(Eigen::Vector2d::UnitX())[0])};
}

} // namespace gr::leolink::dsp
