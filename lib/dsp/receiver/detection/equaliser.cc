#include "dsp/receiver/detection/equaliser.h"

#include "dsp/receiver/detection/traceback.h"

namespace gr::leolink::dsp {

namespace {

constexpr int states = 4;

/// The least noise assumed, of the signal's power: a survivor's baseline is no surer. With less,
/// one that silence has pulled aside takes every symbol for a click, and never comes back.
constexpr float baseline_variance = 0.03F;

// Errors are a mixture of the noise and of clicks. A click costs this log-likelihood, and has this
// variance in amplitudes squared. A cheaper or wider one says less about which level was sent.
constexpr float click_cost = 12, click_variance = 0.4F;

/// The most that a pattern of levels may weigh, against the rarest. Lower wastes more random data.
constexpr float commonest_pattern = 1.5F;

/// Which of four patterns a level makes with the two before it.
int pattern_at(const Symbols& symbols, int k)
{
    return 2 * (symbols[k].level != symbols[k - 1].level) +
           (symbols[k].level != symbols[k - 2].level);
}

/// A state is the last two levels, the newest in bit 0. Returns the best final one.
int search(const Symbols& symbols, const float* equalised, Response response, float baseline_gain,
           float* margins)
{
    const auto [b1, b2] = response;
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

Alternatives search_levels(Symbols& symbols, const std::vector<float>& equalised, Response response,
                           float baseline_gain, Effort effort)
{
    std::vector<float> margins(symbols.size() * states);
    const int best = search(symbols, equalised.data(), response, baseline_gain, margins.data());
    return trace_back(symbols, best, effort, ShiftMerges{margins, states, 0});
}

std::vector<float> fitting_weights(const Symbols& symbols, const Detector& detector)
{
    std::vector<float> weights(symbols.size());
    Eigen::Array4f totals = Eigen::Array4f::Constant(1e-6F);
    for (int k = 2; k < static_cast<int>(symbols.size()); ++k) {
        const Symbol& symbol = symbols[k];
        weights[k] = detector.presence(symbol.snr) * std::min(2 * symbol.snr, 100.0F) /
                     (1 + square(symbol.misfit * symbol.snr / 2));
        totals[pattern_at(symbols, k)] += weights[k];
    }
    const Eigen::Array4f balance = (commonest_pattern * totals.minCoeff() / totals).min(1);
    for (int k = 2; k < static_cast<int>(symbols.size()); ++k)
        weights[k] *= balance[pattern_at(symbols, k)];
    return weights;
}

} // namespace gr::leolink::dsp
