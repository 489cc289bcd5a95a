#include "dsp/tdma/unwrap.h"

namespace gr::leolink::dsp {

namespace {

constexpr double jump_sigmas = 5;  ///< fewer would take noise for a wrap
constexpr double alias_sigmas = 3; ///< a slope this near the expected one agrees with it

/// From one measured row to the next.
struct Step {
    PhaseRow* to;
    double span_s;
    double cycles;
    double variance;

    /// The wrap that it holds if the phase has this slope: nearly always zero.
    double wrap_cycles(Slope slope, int ambiguity) const
    {
        const double jump = cycles - slope.hz * span_s;
        const double explained = variance + slope.variance * square(span_s);
        return square(jump) > square(jump_sigmas) * explained
                   ? std::rint(jump * ambiguity) / ambiguity
                   : 0;
    }
};

std::vector<Step> steps_in(BurstRows& burst, const PhaseModel& model)
{
    std::vector<Step> steps;
    steps.reserve(burst.size());
    const PhaseRow* before = nullptr;
    for (PhaseRow& row : burst) {
        if (!row.measured())
            continue;
        if (before) {
            const double span_s = row.time_s - before->time_s;
            steps.push_back({&row, span_s, row.phase_cycles - before->phase_cycles,
                             row.variance() + before->variance() + model.phase_diffusion * span_s});
        }
        before = &row;
    }
    return steps;
}

/// The slope of the median step, if there are enough to outvote a wrap. With a `modulus`, each
/// step is first moved by multiples of it to the nearest that `near_hz` allows.
std::optional<Slope> median_slope(const std::vector<Step>& steps, double modulus = 0,
                                  double near_hz = 0)
{
    std::vector<Slope> slopes;
    slopes.reserve(steps.size());
    for (const auto& [to, span_s, cycles, variance] : steps) {
        const double wraps = modulus > 0 ? std::rint((cycles - near_hz * span_s) / modulus) : 0;
        if (span_s > 0)
            slopes.push_back({(cycles - wraps * modulus) / span_s, variance / square(span_s)});
    }
    if (slopes.size() < 3)
        return {};
    const auto median = slopes.begin() + slopes.size() / 2;
    std::nth_element(slopes.begin(), median, slopes.end(),
                     [](auto a, auto b) { return a.hz < b.hz; });
    return *median;
}

/// What the phases may have been wrapped to: 1/M cycle, a whole one, or 0 for nothing.
double modulus_of(const std::vector<Step>& steps, int ambiguity)
{
    double phase = 0, lowest = 0, highest = 0;
    for (const Step& step : steps) {
        phase += step.cycles;
        lowest = std::min(lowest, phase);
        highest = std::max(highest, phase);
    }
    const double range = highest - lowest;
    return range * ambiguity < 1 ? 1.0 / ambiguity : range < 1 ? 1 : 0;
}

/// The burst's own slope, unless the phases are wrapped and one of its aliases is the expected one.
Slope slope_of(const std::vector<Step>& steps, int ambiguity, Slope expected)
{
    const auto own = median_slope(steps);
    if (!own)
        return expected;
    const auto agrees = [&](Slope slope) {
        return square(slope.hz - expected.hz) <
               square(alias_sigmas) * (slope.variance + expected.variance);
    };
    const auto wraps = [&](const Step& step) {
        return step.wrap_cycles({own->hz, 0}, ambiguity) != 0;
    };
    if (agrees(*own) && std::none_of(steps.begin(), steps.end(), wraps))
        return {own->hz, 0};
    const auto alias = median_slope(steps, modulus_of(steps, ambiguity), expected.hz);
    return {alias && agrees(*alias) ? alias->hz : own->hz, 0};
}

} // namespace

void unwrap(BurstRows& burst, const PhaseModel& model, Slope expected)
{
    if (model.jitter_cycles > 0)
        for (PhaseRow& row : burst)
            row.sigma_cycles = std::sqrt(square(row.sigma_cycles) + square(model.jitter_cycles));
    const std::vector<Step> steps = steps_in(burst, model);
    const Slope slope = slope_of(steps, model.ambiguity, expected);
    double wraps_cycles = 0;
    for (const Step& step : steps) {
        wraps_cycles += step.wrap_cycles(slope, model.ambiguity);
        step.to->phase_cycles -= wraps_cycles;
    }
}

} // namespace gr::leolink::dsp
