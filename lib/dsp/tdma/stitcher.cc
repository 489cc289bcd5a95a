#include "dsp/tdma/stitcher.h"

#include <map>
#include <utility>

namespace gr::leolink::dsp {

namespace {

/// Deciding a quarter of the delay at once makes the cost of a burst independent of the delay.
constexpr int decisions_per_delay = 4;
constexpr double most_gap_rows = 1e5; ///< a longer gap is left empty, to bound the memory

// The test of the model against the data.
constexpr std::size_t neighbours = 16; ///< bursts on each side; more notices less, and later
constexpr double misfit_cap = 9;       ///< so that a few wild bursts do not fail the test
constexpr double misfit_alarm = 32;    ///< the sum of the excess: 4 sigma for one-row bursts

bool bridged(const Stage::Edge& edge)
{
    return edge.role == BurstRole::wild || edge.role == BurstRole::blank;
}

StitchedBurst unknown(const BurstRows& burst, std::int64_t arc)
{
    StitchedBurst rows;
    for (const PhaseRow& row : burst)
        rows.push_back(
            {row.time_s, row.burst, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, 1, arc, false, false});
    return rows;
}

} // namespace

Stitcher::Stitcher(const StitcherSettings& settings)
    : d_settings(settings), d_fitter(settings.fit, settings.delay / 2)
{
    const PhaseModel& model = settings.model;
    checked("ambiguity", model.ambiguity, 1, 64);
    checked("phase_diffusion", model.phase_diffusion, 0, 1e18);
    checked("frequency_diffusion", model.frequency_diffusion, 0, 1e18);
    checked("rate_diffusion", model.rate_diffusion, 0, 1e18);
    checked("frequency_hz", model.frequency_hz, -1e8, 1e8);
    checked("frequency_sigma_hz", model.frequency_sigma_hz, 1e-6, 1e5);
    checked("rate_sigma_hz_per_s", model.rate_sigma_hz_per_s, 0, 1e5);
    checked("jitter_cycles", model.jitter_cycles, 0, 1);
    checked("delay", settings.delay, 0, 10'000);
    checked("arc_risk", settings.arc_risk, 0, 1);
    if (settings.step_s != 0)
        checked("step_s", settings.step_s, 1e-6, 1e6);
}

void Stitcher::push(BurstRows burst, std::vector<StitchedBurst>& out)
{
    if (burst.empty())
        throw std::invalid_argument("a burst has no rows");
    if (const auto fault = first_fault(burst, d_latest_s))
        throw std::invalid_argument(fault->second);
    d_latest_s = burst.back().time_s;

    if (d_stages.empty() && !first_measured(burst)) {
        d_decided.push_back(unknown(burst, d_arc + 1));
    } else {
        if (d_stages.empty())
            d_stages.push_back(root_stage(d_settings.model, burst.front().time_s));
        d_stages.push_back(next_stage(d_settings.model, d_stages.back(), burst));
        if (d_fitter.enabled()) {
            d_fitter.add(burst, d_stages.back());
            d_open_bursts.push_back(std::move(burst));
            refit(false);
        }
    }

    const auto held = [&] { return d_decided.size() + d_stages.size() - !d_stages.empty(); };
    while (held() > static_cast<std::size_t>(d_settings.delay) &&
           (!d_decided.empty() || d_fitter.ready())) {
        if (d_decided.empty())
            decide(1 + d_settings.delay / decisions_per_delay);
        out.push_back(std::move(d_decided.front()));
        d_decided.pop_front();
    }
}

/// If a fit is due, makes it, and takes the open bursts through the trellis again.
void Stitcher::refit(bool at_end)
{
    const auto fitted = d_fitter.refit(d_settings.model, at_end);
    if (!fitted)
        return;
    if (d_settings.model.rate_sigma_hz_per_s == 0) // a rate state may begin here
        for (auto& node : d_stages.front().nodes)
            node.filter.covariance(2, 2) += square(fitted->rate_sigma_hz_per_s);
    d_settings.model = *fitted;
    ++d_fits;
    for (std::size_t i = 1; i < d_stages.size(); ++i)
        d_stages[i] = next_stage(*fitted, d_stages[i - 1], d_open_bursts[i - 1]);
}

void Stitcher::finish(std::vector<StitchedBurst>& out)
{
    if (d_stages.size() > 1)
        refit(true);
    if (d_stages.size() > 1)
        decide(d_stages.size() - 1);
    std::move(d_decided.begin(), d_decided.end(), std::back_inserter(out));
    d_decided.clear();
    d_stages.clear();
    d_past.clear();
    d_fitter = {d_settings.fit, d_settings.delay / 2};
    d_latest_s = -HUGE_VAL;
}

/// Settles the oldest `count` open bursts, and any more that it takes to end on a good one.
void Stitcher::decide(std::size_t count)
{
    trace_back();
    if (const std::size_t end = span_end(count); !bridged(d_path[end].edge))
        count = end;
    const std::vector<std::size_t> ends = replay(count);
    const auto& points = d_smoother.smooth(ends[count]);

    double slip = 0;
    for (std::size_t i = 1, span_last = 0; i <= count; ++i) {
        const Stage::Edge& edge = d_path[i].edge;
        const BurstRows& burst = d_stages[i].burst;
        const std::int64_t arc_before = d_arc;
        const auto [misfit_around, slip_seen] = misfit_and_slip(i);
        const double misfit = std::max(misfit_around, d_stages[i].shapeless);
        if (edge.role == BurstRole::restart) {
            slip = d_arc < 0 ? 0 : 1;
            d_arc_intact = 1;
            ++d_arc;
        } else if (i > span_last) {
            span_last = span_end(i);
            slip = std::max(slip_probability(i, span_last), slip_seen);
            count_risk(slip);
        }
        d_steps = d_stages[i - 1].edges.empty() ? 0 : d_steps + edge.step;

        const double frame_cycles = d_steps / d_settings.model.ambiguity;
        const double spread = frequency_spread(i);
        const std::size_t own = ends[i] - burst.size();
        StitchedBurst& rows = d_decided.emplace_back();
        rows.reserve(ends[i] - ends[i - 1]);
        for (std::size_t k = ends[i - 1]; k < ends[i]; ++k) {
            const auto& [time_s, filtered, update, linked, mean, variance] = points[k];
            const bool in_gap = k < own;
            // Between two arcs, and in what is bridged at a new arc's start, only the past is sure.
            const bool adrift = d_arc != arc_before && (in_gap || bridged(edge));
            const double filtered_variance = filtered.covariance(0, 0);
            rows.push_back(
                {time_s, in_gap ? NAN : burst[k - own].burst, mean[0] - frame_cycles, mean[1],
                 std::sqrt(misfit * (adrift ? filtered_variance : variance[0])), slip,
                 std::sqrt(misfit * variance[1] + spread), filtered.mean[0] - frame_cycles,
                 filtered.mean[1], std::sqrt(misfit * filtered_variance), misfit,
                 in_gap ? arc_before : d_arc, !in_gap && edge.role == BurstRole::wild, in_gap});
        }
    }

    for (std::size_t i = 1; i <= count; ++i) {
        d_past.push_back(d_path[i].edge);
        if (d_past.size() > neighbours)
            d_past.pop_front();
        d_stages.pop_front();
        if (!d_open_bursts.empty())
            d_open_bursts.pop_front();
    }
}

void Stitcher::count_risk(double slip)
{
    d_arc_intact *= 1 - slip;
    if (1 - d_arc_intact > d_settings.arc_risk) {
        d_arc_intact = 1;
        ++d_arc;
    }
}

/// Follows the best node's path, and hands all nodes' probabilities back along the edges.
void Stitcher::trace_back()
{
    d_path.resize(d_stages.size());
    d_path.back().posterior.clear();
    for (const auto& node : d_stages.back().nodes)
        d_path.back().posterior.push_back(node.probability);

    int node = 0;
    for (std::size_t i = d_stages.size() - 1; i > 0; --i) {
        const Stage& stage = d_stages[i];
        d_path[i].edge = stage.edges[stage.nodes[node].edge];
        node = d_path[i].edge.parent;
        auto& earlier = d_path[i - 1].posterior;
        earlier.assign(d_stages[i - 1].nodes.size(), 0);
        for (const auto& edge : stage.edges)
            earlier[edge.parent] += edge.share * d_path[i].posterior[edge.child];
    }
}

/// The stage that closes the bridge over any wild and blank bursts from `first` on.
std::size_t Stitcher::span_end(std::size_t first) const
{
    while (bridged(d_path[first].edge) && first + 1 < d_path.size() &&
           d_path[first + 1].edge.role != BurstRole::restart)
        ++first;
    return first;
}

/// The probability that the steps into these stages do not add up to those of the path.
double Stitcher::slip_probability(std::size_t first, std::size_t last) const
{
    double right = 0;
    if (first == last) {
        for (const auto& edge : d_stages[last].edges)
            if (edge.role != BurstRole::restart && edge.step == d_path[last].edge.step)
                right += edge.share * d_path[last].posterior[edge.child];
        return std::clamp(1 - right * (1 - d_stages[last].lost), 0.0, 1.0);
    }

    // For each node, the probability of passing it with each surplus of steps from there on.
    using Surpluses = std::vector<std::map<double, double>>;
    Surpluses later;
    for (const double probability : d_path[last].posterior)
        later.push_back({{0, probability}});
    for (std::size_t i = last; i >= first; --i) {
        Surpluses earlier(d_stages[i - 1].nodes.size());
        for (const auto& edge : d_stages[i].edges)
            for (const auto& [surplus, probability] : later[edge.child])
                if (edge.role != BurstRole::restart && probability > 1e-12)
                    earlier[edge.parent][surplus + edge.step - d_path[i].edge.step] +=
                        probability * edge.share * (1 - d_stages[i].lost);
        later = std::move(earlier);
    }
    for (auto& surpluses : later)
        right += surpluses[0];
    return std::clamp(1 - right, 0.0, 1.0);
}

/// The trellis believes the model. Where the bursts around a stage contradict it, this gives how
/// much noisier they are, and the slip probability that the scatter of their steps implies.
std::pair<double, double> Stitcher::misfit_and_slip(std::size_t stage) const
{
    const auto for_neighbours = [&](auto visit) {
        const auto take = [&](const Stage::Edge& edge) {
            if (edge.role != BurstRole::blank)
                visit(edge);
        };
        for (std::size_t back = 1; back <= neighbours; ++back)
            if (back < stage)
                take(d_path[stage - back].edge);
            else if (back - stage < d_past.size())
                take(d_past[d_past.size() - 1 - (back - stage)]);
        for (std::size_t i = stage; i <= stage + neighbours && i < d_path.size(); ++i)
            take(d_path[i].edge);
    };

    double count = 0, excess = 0, coherence = 0;
    for_neighbours([&](auto& edge) { ++count, excess += std::min(edge.misfit, misfit_cap) - 1; });
    if (excess < misfit_alarm)
        return {1, 0};

    // A wrapped Gaussian has the coherence exp(-2 pi^2 variance). This takes it one sigma low.
    for_neighbours([&](auto& edge) { coherence += std::cos(two_pi * edge.fraction) / count; });
    coherence -= (1 - square(coherence)) / std::sqrt(2 * count);
    const double variance = -std::log(std::clamp(coherence, 1e-300, 1 - 1e-9)) / (2 * pi * pi);
    return {1 + excess / count, std::erfc(0.5 / std::sqrt(2 * variance))};
}

/// The variance that doubt about the integers adds to the frequency: its aliases above all.
double Stitcher::frequency_spread(std::size_t stage) const
{
    if (d_path[stage].edge.role == BurstRole::restart && stage + 1 < d_path.size())
        ++stage; // the aliases part only at the second burst
    const auto& nodes = d_stages[stage].nodes;
    const double chosen_hz = nodes[d_path[stage].edge.child].filter.mean[1];
    double variance = 0;
    for (std::size_t i = 0; i < nodes.size(); ++i)
        variance += d_path[stage].posterior[i] * square(nodes[i].filter.mean[1] - chosen_hz);
    return variance;
}

/// Runs one filter along the path for the smoother, with gap rows before the first `count`
/// bursts. Returns the number of points up to the end of each stage.
std::vector<std::size_t> Stitcher::replay(std::size_t count)
{
    const PhaseModel& model = d_settings.model;
    PhaseFilter filter = d_stages.front().nodes[d_path[1].edge.parent].filter;
    double time_s = d_stages.front().burst.back().time_s;
    std::vector<std::size_t> ends{0};
    d_smoother.clear();

    for (std::size_t i = 1; i < d_stages.size(); ++i) {
        const BurstRows& burst = d_stages[i].burst;
        const Stage::Edge& edge = d_path[i].edge;
        filter.mean[0] += edge.step / model.ambiguity;
        if (i <= count && d_settings.step_s > 0)
            fill_gap(filter, time_s, burst.front().time_s);
        for (const PhaseRow& row : burst) {
            filter.predict({model, row.time_s - std::exchange(time_s, row.time_s)});
            const bool restarts = edge.role == BurstRole::restart && &row == &burst.front();
            if (restarts)
                restart(filter, model, burst);
            PhaseFilter::Update update;
            if (row.measured() && !bridged(edge))
                update = filter.measure(row.phase_cycles, row.variance());
            d_smoother.add(time_s, filter, update, !restarts);
        }
        ends.push_back(d_smoother.size());
    }
    return ends;
}

/// Adds the multiples of the step that lie between two times, and clear of both.
void Stitcher::fill_gap(const PhaseFilter& filter, double from_s, double to_s)
{
    const double step_s = d_settings.step_s;
    const double first = std::ceil(from_s / step_s + 0.01);
    const double count = std::floor(to_s / step_s - 0.01) - first + 1;
    for (int i = 0; count <= most_gap_rows && i < count; ++i) {
        const double time_s = (first + i) * step_s;
        PhaseFilter ahead = filter;
        ahead.predict({d_settings.model, time_s - from_s});
        d_smoother.add(time_s, ahead);
    }
}

} // namespace gr::leolink::dsp
