#include "dsp/receiver/detection/baseband_detector.h"

namespace gr::leolink::dsp {

namespace {

constexpr int points = BasebandDetector::points, taps = BasebandDetector::taps;
constexpr int lead = taps / 2 - 1; ///< taps before a symbol's own samples
using Taps = Eigen::Matrix<float, taps, 1>;

/// The share of each error that goes to a survivor's baseline. More follows harder AC coupling,
/// and costs half that share of the SNR.
constexpr float baseline_gain = 0.025F;
constexpr float baseline_forgetting = 0.97F; ///< of the two-sided average, for the next pass

/// Errors are limited to this many amplitudes, or the hiss beside a burst would pass for its noise.
constexpr float largest_error = 1.3F;

/// Decisions side with the noise, so the SNR reads high: 1.2 for noise alone, and ever less as
/// they cease to err. This is the share of the reading that is true.
float true_share(float snr)
{
    constexpr float of_noise = 1.2F;
    return std::max(1 - of_noise * std::exp(0.8F * (of_noise - snr)) / (snr + 1e-6F), 0.25F);
}

constexpr float edge_slope = 2.2F; ///< amplitudes a symbol, where the level changes

Taps plain_mean()
{
    Taps taps_of_mean = Taps::Zero();
    taps_of_mean.segment<points>(lead).fill(1.0F / points);
    return taps_of_mean;
}

} // namespace

BasebandDetector::BasebandDetector(const Stream& levels)
    : d_levels(levels), d_equaliser(plain_mean())
{
}

SyncState::Vector BasebandDetector::process_noise() const
{
    SyncState::Vector rms = SyncState::Vector::Zero();
    rms[SyncState::time] = 0.008;
    rms[SyncState::period] = 6e-5;
    return rms;
}

void BasebandDetector::read(const Symbols& symbols)
{
    d_symbols = symbols;
    const Samples samples = d_levels.read(symbols, points, tone_filter());
    d_samples.assign(samples.size() + taps, 0);
    for (std::size_t n = 0; n < samples.size(); ++n)
        d_samples[lead + n] = samples[n].real() - symbols[n / points].phase;
}

void BasebandDetector::begin(Symbols& symbols)
{
    // One level may be seven times as common as the other, as in flags.
    read(symbols);
    std::vector<float> sorted = d_equaliser.apply(d_samples, symbols.size());
    std::sort(sorted.begin(), sorted.end());
    const float low = sorted[sorted.size() / 12], high = sorted[sorted.size() * 11 / 12];
    for (Symbol& symbol : symbols) {
        symbol.phase = (low + high) / 2;
        symbol.amplitude = 0.4F * (high - low) + 1e-12F;
        symbol.noise = square(symbol.amplitude) / 6;
    }
}

Alternatives BasebandDetector::detect(Symbols& symbols, Effort effort)
{
    read(symbols);
    for (std::size_t k = 0; effort == Effort::soft && k < symbols.size(); ++k)
        symbols[k].noise /= true_share(symbols[k].snr);
    Alternatives alternatives = search_levels(symbols, d_equaliser.apply(d_samples, symbols.size()),
                                              d_equaliser.response(), baseline_gain, effort);
    measure(symbols);
    return alternatives;
}

/// Holds the equalised samples against the response to the decided levels.
void BasebandDetector::measure(Symbols& symbols)
{
    const int count = symbols.size();
    const Response response = d_equaliser.response();
    std::vector<float> errors = d_equaliser.apply(d_samples, count), responses(count),
                       shifts(count);
    for (int k = 0; k < count; ++k) {
        const float limit = largest_error * symbols[k].amplitude;
        responses[k] = response.at(symbols, k);
        errors[k] -= symbols[k].amplitude * responses[k];
        shifts[k] = std::clamp(errors[k], -2 * limit, 2 * limit);
    }
    smooth(shifts, baseline_forgetting);

    std::vector<Eigen::Array4f> means(count);
    for (int k = 0; k < count; ++k) {
        Symbol& symbol = symbols[k];
        const float limit = largest_error * symbol.amplitude;
        symbol.misfit = square((errors[k] - shifts[k]) / symbol.amplitude) / 4;
        const float seen =
            symbol.amplitude * responses[k] + std::clamp(errors[k] - shifts[k], -limit, limit);
        means[k] = {seen * responses[k], square(responses[k]), square(seen), 0};
        const float shift = shifts[k] / (1 + response.b1 + response.b2);
        symbol.phase += shift;
        for (int n = 0; n < points; ++n)
            d_samples[lead + k * points + n] -= shift;
    }
    smooth(means, level_forgetting);
    for (int k = 0; k < count; ++k) {
        Symbol& symbol = symbols[k];
        const float match = means[k][0], energy = means[k][1] + 1e-6F, total = means[k][2];
        symbol.amplitude = std::max(match / energy, 1e-12F);
        symbol.noise = std::max(total - symbol.amplitude * match, 1e-3F * total) + 1e-24F;
        symbol.snr = square(symbol.amplitude) / (2 * symbol.noise);
    }
}

/// Where the level changes, the signal should pass through the baseline.
SyncState::Evidence BasebandDetector::evidence(const Symbols& symbols, int first) const
{
    SyncState::Evidence evidence;
    const int last = std::min<int>(first + chunk_symbols, symbols.size() - 1);
    for (int k = first; k < last; ++k) {
        if (symbols[k].level == symbols[k + 1].level)
            continue;
        const float* edge = &d_samples[lead + (k + 1) * points];
        const float late = sign_at(symbols, k) * (edge[-1] + edge[0]) / (2 * symbols[k].amplitude);
        const float weight = presence(symbols[k].snr) * std::min(symbols[k].snr, 10.0F);
        evidence.add(SyncState::time, 1, SyncState::period, k + 1 - first - chunk_symbols / 2.0,
                     std::clamp(late, -1.2F, 1.2F) / edge_slope, weight * square(edge_slope));
    }
    return evidence;
}

void BasebandDetector::learn(Symbols& symbols, float forgetting)
{
    const auto moved = [](const Symbol& now, const Symbol& then) {
        return std::abs(now.start - then.start) > 0.03;
    };
    if (!std::equal(symbols.begin(), symbols.end(), d_symbols.begin(), std::not_fn(moved)))
        read(symbols);
    auto weights = d_equaliser.fit(d_samples, symbols, *this, forgetting);

    // The scale is fixed by passing a constant unchanged.
    const float response = 1 + weights[taps] + weights[taps + 1], gain = weights.head<taps>().sum();
    if (!weights.allFinite() || response < 0.2F || gain < 0.1F)
        return;
    weights.head<taps>() *= response / gain;
    d_equaliser.weights = weights;
    measure(symbols);
}

} // namespace gr::leolink::dsp
