#include "dsp/receiver/detection/baseband_detector.h"

#include "dsp/receiver/detection/traceback.h"

#include <Eigen/Cholesky>

namespace gr::leolink::dsp {

namespace {

constexpr int points = BasebandDetector::points, taps = BasebandDetector::taps;
constexpr int lead = taps / 2 - 1; ///< taps before a symbol's own samples
constexpr int states = 4;
using Taps = Eigen::Matrix<float, taps, 1>;

/// The share of each error that goes to a survivor's baseline. More follows harder AC coupling,
/// and costs half that share of the SNR.
constexpr float baseline_gain = 0.025F;
constexpr float baseline_forgetting = 0.97F; ///< of the two-sided average, for the next pass

/// The least noise assumed, of the signal's power: a survivor's baseline is no surer. With less,
/// one that silence has pulled aside takes every symbol for a click, and never comes back.
constexpr float baseline_variance = 0.03F;

// Errors are a mixture of the noise and of clicks. A click costs this log-likelihood, and has this
// variance in amplitudes squared. A cheaper or wider one says less about which level was sent.
constexpr float click_cost = 12, click_variance = 0.4F;

/// Errors are limited to this many amplitudes, or the hiss beside a burst would pass for its noise.
constexpr float largest_error = 1.3F;

/// The weight, in symbols at an SNR of 0 dB, that holds the equaliser near a plain mean. A
/// preamble shows only one of its frequencies.
constexpr float restraint = 30;

/// The most that a pattern of levels may weigh, against the rarest. Lower wastes more random data.
constexpr float commonest_pattern = 1.5F;

/// White noise assumed on top of what there is, of the signal's power. Without it a clean signal
/// gets a long response, and its last symbols are decided by the hiss that follows them.
constexpr float least_noise = 0.015F;

/// Changes of level for each symbol. With fewer, any steady value would pass for a strong signal.
constexpr float least_changes = 0.04F;

/// Decisions side with the noise, so the SNR reads high: 1.2 for noise alone, and ever less as
/// they cease to err. This is the share of the reading that is true.
float true_share(float snr)
{
    constexpr float of_noise = 1.2F;
    return std::max(1 - of_noise * std::exp(0.8F * (of_noise - snr)) / (snr + 1e-6F), 0.25F);
}

constexpr float edge_slope = 2.2F; ///< amplitudes a symbol, where the level changes

BasebandDetector::Weights plain_mean()
{
    BasebandDetector::Weights weights = BasebandDetector::Weights::Zero();
    weights.segment<points>(lead).fill(1.0F / points);
    return weights;
}

float sign_at(const Symbols& symbols, int k) { return symbols[std::max(k, 0)].level ? 1 : -1; }

/// Which of four patterns a level makes with the two before it.
int pattern_at(const Symbols& symbols, int k)
{
    return 2 * (symbols[k].level != symbols[k - 1].level) +
           (symbols[k].level != symbols[k - 2].level);
}

/// The weight for each pattern that makes them about as common as in random data. On a preamble,
/// least squares would learn to tell each level from the earlier ones, and not from the signal.
template <class Weight>
Eigen::Array4f pattern_weights(const Symbols& symbols, Weight weight_of)
{
    Eigen::Array4f totals = Eigen::Array4f::Constant(1e-6F);
    for (int k = 2; k < static_cast<int>(symbols.size()); ++k)
        totals[pattern_at(symbols, k)] += weight_of(symbols[k]);
    return (commonest_pattern * totals.minCoeff() / totals).min(1);
}

/// A state is the last two levels, the newest in bit 0. Returns the best final one.
int search(const Symbols& symbols, const float* equalised, float b1, float b2, float* margins)
{
    using Lanes = Eigen::Array4f; // one for each state that a branch leads to
    const Lanes newer = Lanes(-1, 1, -1, 1) + b1 * Lanes(-1, -1, 1, 1);
    Lanes scores = Lanes::Zero(), baselines = Lanes::Zero();
    for (const Symbol& symbol : symbols) {
        const float signal = square(symbol.amplitude);
        const float per_noise = 1 / std::max(symbol.noise, baseline_variance * signal),
                    per_click = 1 / (click_variance * signal + symbol.noise);
        std::array<Lanes, 2> score, baseline; // by the oldest level
        for (int oldest = 0; oldest < 2; ++oldest) {
            const auto before = [&](const Lanes& of) {
                return Lanes(of[2 * oldest], of[2 * oldest], of[2 * oldest + 1],
                             of[2 * oldest + 1]);
            };
            const Lanes error =
                *equalised - before(baselines) - symbol.amplitude * (newer + (oldest ? b2 : -b2));
            const Lanes half_square = 0.5F * error.square();
            score[oldest] = before(scores) -
                            (half_square * per_noise).min(click_cost + half_square * per_click);
            baseline[oldest] = before(baselines) +
                               baseline_gain * error.min(symbol.amplitude).max(-symbol.amplitude);
        }
        Lanes::Map(margins) = score[0] - score[1];
        baselines = (score[0] >= score[1]).select(baseline[0], baseline[1]);
        scores = score[0].max(score[1]) - scores[0];
        margins += states;
        ++equalised;
    }
    return std::max_element(scores.begin(), scores.end()) - scores.begin();
}

} // namespace

BasebandDetector::BasebandDetector(const Stream& levels) : d_levels(levels), d_weights(plain_mean())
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

std::vector<float> BasebandDetector::equalised() const
{
    std::vector<float> out(d_symbols.size());
    for (std::size_t k = 0; k < out.size(); ++k)
        out[k] = d_weights.head<taps>().dot(Taps::Map(&d_samples[k * points]));
    return out;
}

void BasebandDetector::begin(Symbols& symbols)
{
    // One level may be seven times as common as the other, as in flags.
    read(symbols);
    std::vector<float> sorted = equalised();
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
    std::vector<float> margins(symbols.size() * states);
    const int best =
        search(symbols, equalised().data(), d_weights[taps], d_weights[taps + 1], margins.data());
    Alternatives alternatives = trace_back(symbols, best, effort, ShiftMerges{margins, states, 0});
    measure(symbols);
    return alternatives;
}

/// Holds the equalised samples against the response to the decided levels.
void BasebandDetector::measure(Symbols& symbols)
{
    const int count = symbols.size();
    const float b1 = d_weights[taps], b2 = d_weights[taps + 1];
    std::vector<float> errors = equalised(), responses(count), shifts(count);
    for (int k = 0; k < count; ++k) {
        const float limit = largest_error * symbols[k].amplitude;
        responses[k] =
            sign_at(symbols, k) + b1 * sign_at(symbols, k - 1) + b2 * sign_at(symbols, k - 2);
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
        means[k] = {seen * responses[k], square(responses[k]), square(seen),
                    static_cast<float>(k > 0 && symbol.level != symbols[k - 1].level)};
        const float shift = shifts[k] / (1 + b1 + b2);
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
        if (means[k][3] < least_changes)
            symbol.snr = std::min(symbol.snr, presence_range().first / 2);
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

/// Least squares: the equaliser's output, less b1 and b2 times the earlier levels, is the level.
void BasebandDetector::learn(Symbols& symbols, float forgetting)
{
    const auto moved = [](const Symbol& now, const Symbol& then) {
        return std::abs(now.start - then.start) > 0.03;
    };
    if (!std::equal(symbols.begin(), symbols.end(), d_symbols.begin(), std::not_fn(moved)))
        read(symbols);
    d_normal *= forgetting;
    d_projection *= forgetting;
    const auto weight_of = [&](const Symbol& symbol) {
        return presence(symbol.snr) * std::min(2 * symbol.snr, 100.0F) /
               (1 + square(symbol.misfit * symbol.snr / 2));
    };
    const Eigen::Array4f balance = pattern_weights(symbols, weight_of);
    for (int k = 2; k + 2 < static_cast<int>(symbols.size()); ++k) {
        const Symbol& symbol = symbols[k];
        const float weight = weight_of(symbol) * balance[pattern_at(symbols, k)];
        Weights row;
        row << Taps::Map(&d_samples[k * points]) / symbol.amplitude, -sign_at(symbols, k - 1),
            -sign_at(symbols, k - 2);
        if (weight == 0 || row.squaredNorm() > 100)
            continue;
        d_normal += (weight * row).lazyProduct(row.transpose());
        d_projection += weight * sign_at(symbols, k) * row;
    }
    const float hold = restraint + least_noise * d_normal(taps, taps);
    Weights weights =
        (d_normal + hold * Normal::Identity()).llt().solve(d_projection + hold * plain_mean());

    // Least squares shrinks the output. The scale is fixed by passing a constant unchanged.
    const float response = 1 + weights[taps] + weights[taps + 1], gain = weights.head<taps>().sum();
    if (!weights.allFinite() || response < 0.2F || gain < 0.1F)
        return;
    weights.head<taps>() *= response / gain;
    d_weights = weights;
    measure(symbols);
}

} // namespace gr::leolink::dsp
