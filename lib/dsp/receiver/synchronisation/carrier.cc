#include "dsp/receiver/synchronisation/carrier.h"

#include "dsp/fft.h"

#include <Eigen/LU>

#include <numeric>

namespace gr::leolink::dsp {

namespace {

// A slip of the phase spoils one run. This many may be left out, if so far from the others' line.
constexpr int most_wild_runs = 2;
constexpr double wild_sigmas = 6;

/// The line's value at zero. Each row is a run, times its weight.
Carrier fit_line(Eigen::MatrixX2d design, Eigen::VectorXd frequencies)
{
    for (int left_out = 0;; ++left_out) {
        const Eigen::Matrix2d spread = (design.transpose() * design).inverse();
        const Eigen::Vector2d line = spread * (design.transpose() * frequencies);
        const Eigen::ArrayXd squares = (frequencies - design * line).array().square();
        const Eigen::ArrayXd leverage = (design * spread).cwiseProduct(design).rowwise().sum();
        const double runs = design.rows() - left_out;

        Eigen::Index worst = 0;
        const double gain = (squares / (1 - leverage)).maxCoeff(&worst); // of leaving it out
        const bool wild = gain > square(wild_sigmas) * (squares.sum() - gain) / (runs - 3);
        // Two parameters are fitted, and two more degrees of freedom go to Student's t.
        if (!wild || left_out == most_wild_runs)
            return {line[0], std::sqrt(spread(0, 0) * squares.sum() / (runs - 4))};
        design.row(worst).setZero();
        frequencies[worst] = 0;
    }
}

/// How far the phase turns from the first half of a run to the second.
struct Turn {
    double cycles;
    double weight;
};

/// `turn_of` is given the sums of `phases` over the two halves, and their length.
template <class Phase, class TurnOf>
Carrier fit_runs(const Symbol* symbols, const Phase* phases, int count, TurnOf turn_of)
{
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
    return fit_line(design, frequencies);
}

} // namespace

Carrier measure_carrier(const Symbols& symbols, const Samples& phases)
{
    return fit_runs(symbols.data(), phases.data(), symbols.size(),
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

Carrier with_whole_cycles(Carrier carrier, const Symbols& symbols, const Samples& samples,
                          int points)
{
    // A tone is moved to a place where its own symbols have far more energy than the others do,
    // and than they have in its present place. Another station has as much in both.
    constexpr float contrast = 3, gain = 1.5F;
    std::array<int, 2> moves{};
    Fft fft(points);
    for (int level = 0; level < 2; ++level) {
        const double tone = (level - 0.5) * mean_of(symbols, &Symbol::h);
        Samples turns(points);
        for (int n = 0; n < points; ++n)
            turns[n] = phasor(-tone * n / points);
        Eigen::ArrayX2f energies = Eigen::ArrayX2f::Zero(points, 2); // of other symbols, and own
        Eigen::Array2f counts = Eigen::Array2f::Constant(1e-3F);
        for (std::size_t k = 1; k + 1 < symbols.size(); ++k) {
            if (symbols[k - 1].level != symbols[k].level ||
                symbols[k + 1].level != symbols[k].level)
                continue; // with the wrong tones, a detector may be up to a symbol early or late
            std::transform(turns.begin(), turns.end(), &samples[k * points], fft.input(),
                           std::multiplies());
            const int own = symbols[k].level == level;
            energies.col(own) += Eigen::ArrayXcf::Map(fft.transform(), points).abs2();
            ++counts[own];
        }
        const Eigen::ArrayXf own = energies.col(1) / counts[1], other = energies.col(0) / counts[0];
        Eigen::Index best = 0;
        if ((own > contrast * other).select(own, 0).maxCoeff(&best) > gain * own[0])
            moves[level] = best - (2 * best > points ? points : 0);
    }
    carrier.frequency += (moves[0] + moves[1]) / 2.0 / mean_of(symbols, &Symbol::period);
    carrier.more_spacing = moves[1] - moves[0];
    return carrier;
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
