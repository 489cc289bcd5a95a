#include "dsp/receiver/detection/fm_shape.h"

#include <Eigen/Cholesky>

namespace gr::leolink::dsp {

namespace {

constexpr int points = FmShape::points;
constexpr int fine = 1024; ///< tabulated values of theta
constexpr float point_size = 0.25F;

int fine_of(float theta) { return static_cast<int>(std::lrint(theta * fine)) & (fine - 1); }

/// The inverse variances, in rad^-2, that hold each parameter near zero. The fundamental is free.
FmShape::Vector restraint()
{
    FmShape::Terms tone;
    tone << 0, 400, 400, 30, 100, 300, 600;
    FmShape::Vector all;
    all << tone, tone, 15, 15;
    return all;
}

LEOLINK_VECTORISED FmShape::Match correlate(const Sample* y, const FmShape::Waveform& w)
{
    const auto* parts = reinterpret_cast<const float*>(y);
    float terms[4][points], halves[4][points / 2], quarters[4][4], sums[4];
#pragma omp simd
    for (int n = 0; n < points; ++n) {
        terms[0][n] = parts[2 * n] * w.re[n] + parts[2 * n + 1] * w.im[n];
        terms[1][n] = parts[2 * n + 1] * w.re[n] - parts[2 * n] * w.im[n];
        terms[2][n] = terms[0][n] * w.slope[n];
        terms[3][n] = terms[1][n] * w.slope[n];
    }
    // Folded by hand: GCC adds up a reduction's lanes one after another.
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) {
#pragma omp simd
        for (int n = 0; n < points / 2; ++n)
            halves[i][n] = terms[i][n] + terms[i][n + points / 2];
#pragma omp simd
        for (int n = 0; n < 4; ++n)
            quarters[i][n] = halves[i][n] + halves[i][n + 4];
        sums[i] = (quarters[i][0] + quarters[i][2]) + (quarters[i][1] + quarters[i][3]);
    }
    return {{sums[0], sums[1]}, {sums[2], sums[3]}};
}

constexpr int trial_phases = 16; ///< over half a cycle; the other half has conjugate waveforms
using TrialWaveforms = std::array<std::array<std::array<float, trial_phases>, 2>, points>;

LEOLINK_VECTORISED float best_match(const Sample* y, const TrialWaveforms& waveforms)
{
    float best = 0;
#pragma omp simd reduction(max : best)
    for (int p = 0; p < trial_phases; ++p) {
        float rc = 0, rs = 0, ic = 0, is = 0;
#pragma GCC unroll 16
        for (int n = 0; n < points; ++n) {
            rc += y[n].real() * waveforms[n][0][p];
            rs += y[n].real() * waveforms[n][1][p];
            ic += y[n].imag() * waveforms[n][0][p];
            is += y[n].imag() * waveforms[n][1][p];
        }
        best = std::max(
            best, std::max(square(rc + is) + square(ic - rs), square(rc - is) + square(ic + rs)));
    }
    return best;
}

} // namespace

const FmShape::Terms& FmShape::terms(float theta)
{
    // The fundamental has no cosine, which fixes where theta is zero.
    static const auto table = [] {
        std::vector<Terms> rows(fine);
        for (int i = 0; i < fine; ++i) {
            const float x = two_pi * i / fine;
            rows[i] << std::sin(x), std::sin(2 * x), std::cos(2 * x), std::sin(3 * x),
                std::cos(3 * x), std::sin(5 * x), std::cos(5 * x);
        }
        return rows;
    }();
    return table[fine_of(theta)];
}

FmShape::Vector FmShape::step_terms(int level, float theta)
{
    Vector to_space;
    to_space << terms(theta), -terms(theta), terms(theta)[0], terms(theta + 0.25F)[0];
    return level ? to_space : Vector(-to_space);
}

void FmShape::reset(float mark_index, float space_index)
{
    d_parameters.setZero();
    d_parameters[0] = mark_index;
    d_parameters[tone_terms] = space_index;
    d_information.setZero();
}

void FmShape::learn(const Vector& gradient, const Matrix& curvature, float forgetting)
{
    constexpr float damping = 10;
    d_information = forgetting * d_information + curvature;
    Matrix normal = d_information;
    normal.diagonal() += restraint() + Vector::Constant(damping);
    const Vector step = normal.llt().solve(gradient - restraint().cwiseProduct(d_parameters));
    if (step.allFinite())
        d_parameters += step;
}

void FmShape::tabulate(std::array<float, 2> steps)
{
    for (int level = 0; level < 2; ++level) {
        std::array<float, fine> phases;
        std::array<Sample, fine> values;
        const Terms* rows = &terms(0);
        const Terms own = d_parameters.segment<tone_terms>(level * tone_terms);
        for (int i = 0; i < fine; ++i) {
            phases[i] = rows[i].dot(own);
            values[i] = point_size * rough_phasor(phases[i] / two_pi);
        }
        std::array<int, points> offsets;
        for (int n = 0; n < points; ++n)
            offsets[n] = fine_of(steps[level] * (n + 0.5F) / points);
        for (int bin = 0; bin < bins; ++bin) {
            Waveform& w = d_waveforms[level * bins + bin];
            for (int n = 0; n < points; ++n) {
                const int i = (bin * (fine / bins) + offsets[n]) & (fine - 1);
                w.re[n] = values[i].real();
                w.im[n] = values[i].imag();
                w.slope[n] = (phases[(i + 1) & (fine - 1)] - phases[i]) * float(fine / two_pi);
            }
            w.slope_power =
                1e-3F + Eigen::Array<float, points, 1>::Map(w.slope.data()).square().mean();
        }
    }
    for (int bin = 0; bin < bins; ++bin)
        d_steps[bin] = std::polar(1.0F, step_terms(1, float(bin) / bins).dot(d_parameters));
}

FmShape::Match FmShape::match(const Sample* samples, int level, int bin) const
{
    return correlate(samples, waveform(level, bin));
}

IndexFit fit_indices(const Samples& samples, std::array<float, 2> steps)
{
    constexpr int indices = 22;
    const auto index = [](int i) { return 0.5F + 0.2F * i + 0.005F * i * i; }; // up to 6.9
    const int count = samples.size() / points;

    std::array<std::array<std::vector<float>, indices>, 2> energies;
    for (int level = 0; level < 2; ++level) {
        for (int i = 0; i < indices; ++i) {
            TrialWaveforms waveforms;
            for (int n = 0; n < points; ++n) {
                for (int p = 0; p < trial_phases; ++p) {
                    const float theta =
                        0.5F * p / trial_phases + steps[level] * (n + 0.5F) / points;
                    const Sample value =
                        point_size * rough_phasor(index(i) * FmShape::terms(theta)[0] / two_pi);
                    waveforms[n][0][p] = value.real();
                    waveforms[n][1][p] = value.imag();
                }
            }
            for (int k = 0; k < count; ++k)
                energies[level][i].push_back(best_match(&samples[k * points], waveforms));
        }
    }

    // From a little more emphasis than phase modulation has, to a little de-emphasis.
    IndexFit best{1, 1, 0};
    for (int mark = 0; mark < indices; ++mark) {
        for (int space = 0; space < indices; ++space) {
            const float ratio = index(mark) / index(space);
            if (ratio < 0.75F || ratio > 2 * steps[1] / steps[0])
                continue;
            float sum = 0;
            for (int k = 0; k < count; ++k)
                sum += std::max(energies[0][mark][k], energies[1][space][k]);
            if (sum / count > best.energy)
                best = {index(mark), index(space), sum / count};
        }
    }
    return best;
}

} // namespace gr::leolink::dsp
