#include "dsp/tdma/model_fitter.h"

#include <array>
#include <utility>

namespace gr::leolink::dsp {

namespace {

// When to fit, and to how many bursts. More of them cost time, and follow changes later.
constexpr Index first_bursts = 64;
constexpr Index most_slots_held = 4096; ///< for the first fit, if most of them are empty
constexpr Index searched_bursts = 128;
constexpr Index polished_bursts = 1024;
constexpr Index longest_rest = 16384; ///< between fits

// The test for a misfit: running means of three statistics, each limited to about 5 sigma.
constexpr double misfit_memory = 64; ///< bursts
constexpr double misfit_cap = 8;     ///< so that one wild burst does not fail the test
const Vector3d misfit_limits{0.45, 0.6, 0.6};

// The climb, in nats of log likelihood and in logarithms of variances.
constexpr double term_price = 5; ///< what a rate state or jitter must gain to be kept
constexpr double least_gain = 1; ///< of a sweep, for another to follow
constexpr int most_sweeps = 4;

/// Each level is searched as the logarithm of what it adds to the variance of the step from one
/// burst to the next, in (1/M cycle)^2. That makes the search the same for every system.
struct Level {
    double PhaseModel::* value;
    bool FittedLevels::* fitted;
    int exponent; ///< that makes a variance of the value
    int spans;    ///< the power of the bursts' spacing
    double first, highest;
    double most; ///< of the value, as the stitcher takes it
    /// The weight of a prior that is flat in sigma. A level that the bursts leave open then ends
    /// near its upper limit and not at zero, which would make the sigmas too small.
    /// The prior ends at a variance of 1, where no step can be told any more.
    double caution;
};

enum { white, walk, rate_walk, rate, jitter, level_count };
constexpr double lowest = 1e-14;
constexpr double off = -HUGE_VAL;

using P = PhaseModel;
using F = FittedLevels;
constexpr std::array<Level, level_count> levels{{
    {&P::phase_diffusion, &F::phase_diffusion, 1, 1, 3e-3, 1e4, 1e18, 0.5},
    {&P::frequency_diffusion, &F::frequency_diffusion, 1, 3, 1e-3, 1e4, 1e18, 0.5},
    {&P::rate_diffusion, &F::rate_diffusion, 1, 5, 1e-3, 1e2, 1e10, 0.5},
    {&P::rate_sigma_hz_per_s, &F::rate_sigma, 2, 4, 30, 1e6, 1e5, 0},
    {&P::jitter_cycles, &F::jitter, 2, 0, 1e-4, 1, 1, 0},
}};

class Climb {
public:
    struct Point {
        std::array<double, level_count> x;
        double log_likelihood, score;
    };

    Climb(const PhaseModel& model, FittedLevels fitted, std::vector<const BurstRows*> bursts)
        : d_model(model), d_fitted(fitted), d_bursts(std::move(bursts))
    {
        std::vector<double> spans_s{0};
        for (std::size_t i = 1; i < d_bursts.size(); ++i)
            spans_s.push_back(d_bursts[i]->front().time_s - d_bursts[i - 1]->front().time_s);
        const auto median = spans_s.begin() + spans_s.size() / 2;
        std::nth_element(spans_s.begin(), median, spans_s.end());
        d_span_s = *median > 1e-9 ? *median : 1;
    }

    /// Where the model stands.
    Point start() const
    {
        Point point{};
        for (int i = 0; i < level_count; ++i)
            point.x[i] = std::log(std::pow(d_model.*levels[i].value, levels[i].exponent) * unit(i));
        return tried(point);
    }

    PhaseModel model_at(const Point& point, PhaseModel model) const
    {
        for (int i = 0; i < level_count; ++i)
            if (const Level& level = levels[i]; free(i))
                model.*level.value = std::min(
                    level.most, std::pow(std::exp(point.x[i]) / unit(i), 1.0 / level.exponent));
        return model;
    }

    /// From afar, with every term in the model. Then those go that do not earn their price.
    Point search(Point point) const
    {
        for (int i = 0; i < level_count; ++i)
            if (free(i))
                point.x[i] = std::log(levels[i].first);
        point = tried(point);
        for (const int i : {jitter, rate_walk, white, rate})
            for (const double factor : {1e-4, 1e-2, 1e-1, 1e1, 1e2})
                if (free(i))
                    point = better(point, moved(point, i, std::log(factor * levels[i].first)));
        point = polish(point);

        for (const auto& term : {std::array{jitter, jitter}, std::array{rate_walk, rate}}) {
            Point without = point;
            for (const int i : term)
                if (free(i))
                    without.x[i] = off;
            if (without.x == point.x)
                continue;
            without = polish(tried(without));
            if (without.log_likelihood > point.log_likelihood - term_price)
                point = without;
        }
        return point;
    }

    /// To the nearest summit, one level at a time.
    Point polish(Point point) const
    {
        // Where all steps are guesses the ground is level, so look at the edge of that plateau.
        if (free(white) && free(walk) && std::max(point.x[white], point.x[walk]) > std::log(0.1)) {
            Point edge = point;
            edge.x[white] = std::log(0.03);
            edge.x[walk] = std::log(0.003);
            point = better(point, tried(edge));
        }
        for (int sweep = 0; sweep < most_sweeps; ++sweep) {
            const double before = point.score;
            for (int i = 0; i < level_count; ++i)
                if (free(i) && point.x[i] != off)
                    point = along(point, i);
            if (!(point.score > before + least_gain))
                break;
        }
        return point;
    }

private:
    bool free(int i) const { return d_fitted.*levels[i].fitted; }

    double unit(int i) const
    {
        return std::pow(d_span_s, levels[i].spans) * square(d_model.ambiguity);
    }

    static Point better(const Point& a, const Point& b) { return b.score > a.score ? b : a; }

    Point tried(Point point) const
    {
        const PhaseModel model = model_at(point, d_model);
        Stage stage = root_stage(model, d_bursts.front()->front().time_s);
        point.log_likelihood = 0;
        for (const BurstRows* burst : d_bursts) {
            stage = next_stage(model, stage, *burst);
            point.log_likelihood += stage.log_likelihood;
        }
        point.score = point.log_likelihood;
        for (int i = 0; i < level_count; ++i)
            if (free(i) && point.x[i] != off)
                point.score += levels[i].caution * std::min(point.x[i], 0.0);
        return point;
    }

    Point moved(Point point, int i, double x) const
    {
        x = std::clamp(x, std::log(lowest), std::log(levels[i].highest));
        return std::exchange(point.x[i], x) == x ? point : tried(point);
    }

    /// Strides uphill until the top is passed, and then tries the top of a parabola.
    Point along(Point middle, int i) const
    {
        constexpr double level_ground = 0.1; // nats that are not worth another stride
        // About 4 sigma of a level that every burst tells of. The peak is no parabola beyond that.
        const double stride = 6 / std::sqrt(d_bursts.size() + 16.0);
        Point ahead = moved(middle, i, middle.x[i] + stride), behind = ahead;
        if (ahead.score <= middle.score + level_ground)
            ahead = moved(middle, i, middle.x[i] - stride);
        while (ahead.score > middle.score + level_ground) {
            behind = std::exchange(middle, ahead);
            ahead = moved(middle, i, middle.x[i] + 1.5 * (middle.x[i] - behind.x[i]));
        }
        const double a = ahead.x[i] - middle.x[i], b = behind.x[i] - middle.x[i];
        const double rise_a = ahead.score - middle.score, rise_b = behind.score - middle.score;
        const double top = (a * a * rise_b - b * b * rise_a) / (2 * (a * rise_b - b * rise_a));
        if (std::max(rise_a, rise_b) >= 0 || !(std::abs(top) > 0.02))
            return middle;
        return better(middle, moved(middle, i, middle.x[i] + top));
    }

    PhaseModel d_model;
    FittedLevels d_fitted;
    std::vector<const BurstRows*> d_bursts;
    double d_span_s; ///< from one burst to the next, as a rule
};

} // namespace

ModelFitter::ModelFitter(FittedLevels fitted, int patience)
    : d_levels(fitted), d_patience(patience),
      d_ready(!fitted.phase_diffusion && !fitted.frequency_diffusion)
{
    if (!d_ready)
        d_search_at = first_bursts;
}

bool ModelFitter::enabled() const
{
    return std::any_of(levels.begin(), levels.end(), [&](auto& l) { return d_levels.*l.fitted; });
}

void ModelFitter::add(const BurstRows& burst, const Stage& stage)
{
    ++d_slots;
    const double before_hz = std::exchange(d_frequency_hz, stage.nodes.front().filter.mean[1]);
    const Stage::Edge& edge = stage.edges[stage.nodes.front().edge];
    if (edge.role == BurstRole::blank)
        return;
    ++d_count;
    d_kept.push_back({burst, before_hz});
    if (static_cast<Index>(d_kept.size()) > polished_bursts)
        d_kept.pop_front();

    // Do the steps lean one way, do they scatter too much, or do the rows?
    const Vector3d seen{std::clamp(edge.surprise, -3.0, 3.0), square(edge.surprise) - 1,
                        (edge.misfit - 1) * std::sqrt(burst.size())};
    if (seen.allFinite())
        d_misfit += (seen.cwiseMin(misfit_cap) - d_misfit) / misfit_memory;
    const bool fails =
        (d_misfit.array() > misfit_limits.array()).any() || d_misfit[0] < -misfit_limits[0];
    if (fails && !d_search_at)
        d_search_at = std::max(d_count + d_patience, d_rest_until);
}

std::optional<PhaseModel> ModelFitter::refit(const PhaseModel& model, bool at_end)
{
    const bool overdue = at_end ? d_count >= d_rest_until : !d_ready && d_slots >= most_slots_held;
    const bool search = d_search_at && (d_count >= *d_search_at || overdue);
    if (d_kept.empty() || !(search || d_count == d_polish_at))
        return {};

    const Index count = std::min<Index>(d_kept.size(), search ? searched_bursts : polished_bursts);
    const auto first = d_kept.end() - count;
    std::vector<const BurstRows*> bursts;
    std::for_each(first, d_kept.end(), [&](const Kept& kept) { bursts.push_back(&kept.burst); });
    PhaseModel local = model;
    if (std::abs(first->frequency_hz) <= 1e8)
        local.frequency_hz = first->frequency_hz;

    const Climb climb(local, d_levels, std::move(bursts));
    const Climb::Point before = climb.start();
    const Climb::Point after = search ? climb.search(before) : climb.polish(before);
    if (search) {
        d_search_at.reset();
        d_misfit.setZero();
        const bool gained = after.log_likelihood > before.log_likelihood + term_price;
        if (std::exchange(d_ready, true) && !gained) {
            d_rest = std::clamp(2 * d_rest, first_bursts, longest_rest);
            d_rest_until = d_count + d_rest;
            if (d_polish_at == d_count)
                d_polish_at = d_count + 1;
            return {};
        }
        d_rest = 0;
        d_kept.erase(d_kept.begin(), first); // what came before followed another model
    }
    const Index wait = std::min(3 * count, polished_bursts - count);
    d_polish_at = d_count + (wait > 0 ? wait : longest_rest);
    return climb.model_at(after, model);
}

} // namespace gr::leolink::dsp
