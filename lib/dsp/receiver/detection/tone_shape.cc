#include "dsp/receiver/detection/tone_shape.h"

#include <Eigen/Cholesky>

namespace gr::leolink::dsp {

namespace {

constexpr int points = ToneShape::points;
constexpr int taps = 2 * points + 1;

// Prior variances. Larger ones follow an odd transmitter sooner, and noise too.
constexpr float tap_variance = 0.02F;
constexpr float least_misfit = 3e-4F;

/// White noise assumed on top of what is measured. Less whitens more boldly.
constexpr float noise_floor = 0.1F;

/// Ideal tones over three symbols, with the middle one starting at phase zero.
std::array<Sample, 3 * points> ideal(int pattern, float h)
{
    const auto step = [&](int bit) { return pattern >> bit & 1 ? h / 2 : -h / 2; };
    const std::array<float, 3> starts{-step(2), 0, step(1)};
    std::array<Sample, 3 * points> samples;
    for (int n = 0; n < 3 * points; ++n)
        samples[n] =
            phasor(starts[n / points] + step(2 - n / points) * (n % points + 0.5) / points) /
            std::sqrt(static_cast<float>(points));
    return samples;
}

} // namespace

ToneShape::ToneShape(float bandwidth) : d_stop_share(std::max(1 - bandwidth / points, 0.0F)) {}

void ToneShape::learn(const Sums& sums, float forgetting, float h)
{
    for (int pattern = 0; pattern < patterns; ++pattern) {
        d_sums.weights[pattern] = forgetting * d_sums.weights[pattern] + sums.weights[pattern];
        for (int n = 0; n < points; ++n)
            d_sums.waveforms[pattern][n] =
                forgetting * d_sums.waveforms[pattern][n] + sums.waveforms[pattern][n];
    }
    for (std::size_t lag = 0; lag < sums.noise.size(); ++lag)
        d_sums.noise[lag] = forgetting * d_sums.noise[lag] + sums.noise[lag];
    fit(h);
}

void ToneShape::fit(float h)
{
    fit_waveforms(h);
    fit_whitener(h);
}

void ToneShape::fit_waveforms(float h)
{
    using Taps = Eigen::Matrix<std::complex<double>, taps, 1>;
    using Normal = Eigen::Matrix<std::complex<double>, taps, taps>;

    std::array<Taps, patterns * points> inputs;
    Normal normal = Normal::Identity() / tap_variance;
    Taps projection = Taps::Unit(points) / tap_variance;
    for (int pattern = 0; pattern < patterns; ++pattern) {
        const auto tones = ideal(pattern, h);
        for (int n = 0; n < points; ++n) {
            Taps& input = inputs[pattern * points + n];
            for (int tap = 0; tap < taps; ++tap)
                input[tap] = std::conj(tones[n + tap]);
            normal.noalias() += (double{d_sums.weights[pattern]} * input) * input.adjoint();
            projection += input * std::complex<double>(d_sums.waveforms[pattern][n]);
        }
    }
    const Taps filter = normal.llt().solve(projection);

    // The misfit's variance is what the means scatter about the filter's output, beyond noise.
    double scatter = -patterns * points;
    double total_weight = 1;
    for (int pattern = 0; pattern < patterns; ++pattern) {
        const float weight = d_sums.weights[pattern] + 1e-9F;
        for (int n = 0; n < points; ++n) {
            d_plain[pattern][n] = Sample(inputs[pattern * points + n].dot(filter));
            scatter += power(d_sums.waveforms[pattern][n] - weight * d_plain[pattern][n]) / weight;
            total_weight += weight;
        }
    }
    const float prior_weight = 1 / std::max<float>(least_misfit, scatter / total_weight);

    float energy = 1e-20F;
    for (int pattern = 0; pattern < patterns; ++pattern) {
        for (int n = 0; n < points; ++n) {
            Sample& point = d_plain[pattern][n];
            point = (d_sums.waveforms[pattern][n] + prior_weight * point) /
                    (d_sums.weights[pattern] + prior_weight);
            energy += power(point) / patterns;
        }
    }
    for (Waveform& waveform : d_plain)
        for (Sample& point : waveform)
            point /= std::sqrt(energy);
}

void ToneShape::fit_whitener(float h)
{
    // The front end's stop band is filled in, or whitening would dig for what is not there.
    const float fill = d_sums.noise[0].real() / (1 - d_stop_share);
    const auto filled = [&](int lag) {
        return d_sums.noise[lag] +
               fill * float((lag % 2 ? -1 : 1) * std::sin(pi * d_stop_share * lag) / (pi * lag));
    };
    // The second-order linear predictor of the noise, by the Levinson recursion.
    const float r0 = fill * (1 + noise_floor) + 30;
    const Sample k1 = filled(1) / r0;
    const Sample k2 = (filled(2) - k1 * filled(1)) / (r0 * (1 - power(k1)));
    d_whitener = {1, k2 * std::conj(k1) - k1, -k2};

    float energy = 1e-20F;
    for (int levels = 0; levels < 2 * patterns; ++levels) {
        const Sample back = phasor(levels & 4 ? -h / 2 : h / 2);
        const Waveform &before = d_plain[levels >> 1], &own = d_plain[levels % patterns];
        const std::array<Sample, points + 2> x{before[1] * back, before[2] * back, own[0], own[1],
                                               own[2]};
        for (int n = 0; n < points; ++n) {
            d_whitened[levels][n] = x[n + 2] + d_whitener[1] * x[n + 1] + d_whitener[2] * x[n];
            energy += power(d_whitened[levels][n]) / (2 * patterns);
        }
    }
    const float gain = 1 / std::sqrt(energy);
    for (Sample& tap : d_whitener)
        tap *= gain;
    for (Waveform& waveform : d_whitened)
        for (Sample& point : waveform)
            point *= gain;
}

Samples ToneShape::whiten(const Samples& samples) const
{
    Samples white(samples.size());
    for (std::size_t n = 2; n < samples.size(); ++n)
        white[n] = d_whitener[0] * samples[n] + d_whitener[1] * samples[n - 1] +
                   d_whitener[2] * samples[n - 2];
    return white;
}

} // namespace gr::leolink::dsp
