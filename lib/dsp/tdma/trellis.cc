#include "dsp/tdma/trellis.h"

#include "dsp/tdma/unwrap.h"

#include <Eigen/LU>

#include <numeric>
#include <utility>

namespace gr::leolink::dsp {

namespace {

constexpr std::size_t most_nodes = 64; ///< more costs time, and finds the same integers
constexpr double score_range = 16;     ///< paths e^16 times less likely than the best are dropped
/// And so are those this far behind the second best, as they add nothing to the doubt there is.
constexpr double doubt_range = 9;
constexpr double merge_sigmas = 0.3;    ///< larger merges sooner, and blurs the probabilities
constexpr double merge_variances = 1.3; ///< the greatest ratio of two that count as the same
constexpr double least_untried = 0.01;  ///< less than this is not worth a restart's many paths
constexpr double wild_misfit =
    25; ///< chi-square for each row, of a burst whose slope means nothing
constexpr double open_phase_variance = 1e4;

// The prior odds against a burst's being joined. Higher ones give up on good bursts sooner.
const double log_wild = std::log(1e-3);
const double log_restart = std::log(1e-6);

/// The part of a filter's run through a burst that does not depend on its mean. Most nodes have
/// the same covariance, and so share one.
struct Gains {
    explicit Gains(const Matrix3d& covariance) : response{Vector3d::Zero(), covariance} {}

    void update(const PhaseRow& row)
    {
        last = response.measure(0, row.variance());
        quadratic += last.precision * square(last.innovation);
        scale *= last.precision / two_pi;
        if (scale > 1e200 || scale < 1e-200)
            log_scale += std::log(std::exchange(scale, 1.0));
    }

    void finish()
    {
        log_scale += std::log(std::exchange(scale, 1.0));
        log_width = std::log(two_pi / quadratic) / 2;
    }

    PhaseFilter response; ///< its mean is what one more step adds to a filter's
    PhaseFilter::Update last;
    double quadratic = 0;
    double scale = 1, log_scale = 0;
    double log_width = 0; ///< of the likelihood's integral over the step, less its peak
};

/// A filter run through a burst with the step left open: for step `nearest + s`, its mean is
/// `mean` plus s times the response, and the chi-square is a parabola in s.
struct Fit {
    void open_step(double phase_cycles, int ambiguity)
    {
        nearest = std::rint((phase_cycles - mean[0]) * ambiguity);
        mean[0] += nearest / ambiguity;
    }

    /// After the gains have had the row.
    void update(const PhaseRow& row)
    {
        const auto& [response_error, precision, gain] = gains->last;
        const double innovation = row.phase_cycles - mean[0];
        mean += gain * innovation;
        constant += precision * innovation * innovation;
        linear -= precision * innovation * response_error;
    }

    PhaseFilter filter(double s) const
    {
        return {mean + s * gains->response.mean, gains->response.covariance};
    }

    /// False if variances that differ by 16 powers of ten or so have defeated the arithmetic.
    bool sound() const
    {
        return (gains->response.covariance.diagonal().array() >= 0).all() &&
               std::abs(nearest + best()) < 1e15;
    }

    double quadratic() const { return gains->quadratic; }
    double best() const { return linear / quadratic(); }
    double chi_square(double s) const { return constant - s * (2 * linear - s * quadratic()); }
    double log_peak() const { return (gains->log_scale - chi_square(best())) / 2; }
    double log_any_step() const { return log_peak() + gains->log_width; }

    const Gains* gains;
    Vector3d mean;
    double nearest = 0;
    double constant = 0, linear = 0;
};

/// Builds one stage: proposes children for every parent, then merges and prunes them.
class Extension {
public:
    Extension(const PhaseModel& model, const Stage& before, const BurstRows& burst)
        : d_model(model), d_parents(before.nodes), d_burst(burst),
          d_before_s(before.burst.back().time_s), d_span(model, burst.back().time_s - d_before_s),
          d_rows(std::count_if(burst.begin(), burst.end(), [](auto& r) { return r.measured(); })),
          d_log_random(d_rows * std::log(model.ambiguity))
    {
        const int parents = d_parents.size();
        if (d_rows == 0) {
            for (int parent = 0; parent < parents; ++parent)
                propose(parent, BurstRole::blank, 0, 0);
            return;
        }
        fit_all();
        d_children.reserve(8 * most_nodes);
        d_information.reserve(most_nodes);
        d_frequencies_hz.reserve(most_nodes);
        const bool begun = !before.edges.empty();
        for (int parent = 0; begun && parent < parents; ++parent)
            propose_steps(parent);
        add_to_restart(log_restart + d_fits.back().log_any_step());
        propose(0, BurstRole::restart, 0, d_log_restart);
        if (d_children.empty()) // rounding has spoilt every fit
            propose(0, BurstRole::restart, 0, 0);
    }

    void fill(Stage& stage)
    {
        rank_children();
        stage.nodes.reserve(std::min(most_nodes, d_children.size()));
        stage.edges.reserve(d_children.size());

        for (const Child& child : d_children)
            place(child, stage);

        double kept = 0;
        for (const auto& node : stage.nodes)
            kept += node.probability;
        for (auto& edge : stage.edges)
            edge.share /= stage.nodes[edge.child].probability;
        for (auto& node : stage.nodes)
            node.probability /= kept;
        if (d_children.front().role == BurstRole::restart) {
            const double misfit = d_fits.back().chi_square(d_fits.back().best()) / d_rows;
            stage.shapeless = misfit > wild_misfit ? misfit : 0;
        }
        stage.log_likelihood = d_best + std::log(stage.lost + kept);
        stage.lost /= stage.lost + kept;
    }

private:
    struct Child {
        double score;
        int parent;
        BurstRole role;
        double s;
    };

    /// Keeps those above the floor, the best first. They are counted into bins of score, which
    /// leaves an insertion sort little to do: std::sort took a sixth of a poor clock's time.
    void rank_children()
    {
        const double last = d_children.size(), bins_per_nat = last / score_range;
        const auto bin = [&](const Child& child) {
            return static_cast<std::size_t>(std::min((d_best - child.score) * bins_per_nat, last));
        };
        std::vector<int> starts(d_children.size() + 2);
        for (const Child& child : d_children)
            starts[bin(child) + 1] += child.score >= d_floor;
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        std::vector<Child> ranked(starts.back());
        for (const Child& child : d_children)
            if (child.score >= d_floor)
                ranked[starts[bin(child)]++] = child;
        for (std::size_t i = 1; i < ranked.size(); ++i)
            for (std::size_t k = i; k > 0 && ranked[k].score > ranked[k - 1].score; --k)
                std::swap(ranked[k], ranked[k - 1]);
        d_children = std::move(ranked);
    }

    /// A fit for each parent, and last a fit of the best parent after a restart.
    void fit_all()
    {
        d_fits.reserve(d_parents.size() + 1);
        d_gains.reserve(d_parents.size() + 1); // so that they stay where the fits point
        for (const auto& parent : d_parents) {
            const PhaseFilter& start = parent.filter;
            const auto same = std::find_if(d_gains.begin(), d_gains.end(), [&](const Gains& gains) {
                return gains.response.covariance == start.covariance;
            });
            d_fits.push_back(
                {same == d_gains.end() ? &d_gains.emplace_back(start.covariance) : &*same,
                 start.mean});
        }
        PhaseFilter fresh = d_parents.front().filter;
        fresh.predict({d_model, d_burst.front().time_s - d_before_s});
        restart(fresh, d_model, d_burst);

        const PhaseRow* first = first_measured(d_burst);
        double time_s = d_before_s;
        for (const PhaseRow& row : d_burst) {
            const Motion motion(d_model, row.time_s - std::exchange(time_s, row.time_s));
            for (Gains& gains : d_gains)
                gains.response.predict(motion);
            for (Fit& fit : d_fits)
                fit.mean = motion.moved(fit.mean);
            if (&row == &d_burst.front())
                d_fits.push_back({&d_gains.emplace_back(fresh.covariance), fresh.mean});
            if (&row == first) {
                for (Gains& gains : d_gains)
                    gains.response.mean[0] = 1.0 / d_model.ambiguity;
                for (Fit& fit : d_fits)
                    fit.open_step(row.phase_cycles, d_model.ambiguity);
            }
            if (!row.measured())
                continue;
            for (Gains& gains : d_gains)
                gains.update(row);
            for (Fit& fit : d_fits)
                fit.update(row);
        }
        for (Gains& gains : d_gains)
            gains.finish();
    }

    void propose_steps(int parent)
    {
        const Fit& fit = d_fits[parent];
        const double best = fit.best();
        const double log_peak = fit.log_peak();
        const double log_any_step = fit.log_any_step();
        if (!std::isfinite(log_any_step) || !fit.sound())
            return;

        // A wild burst has the right shape at any phase, or else every row is random.
        propose(parent, BurstRole::wild, 0, log_wild + std::max(log_any_step, d_log_random));

        const double likely = std::sqrt(2 * score_range / fit.quadratic());
        const double affordable = std::max(3.5, 2.0 * most_nodes / d_parents.size());
        const double reach = std::max(0.5, std::min(likely, affordable));
        const double lowest = std::ceil(best - reach);
        for (int i = 0; i <= 2 * reach && lowest + i <= best + reach; ++i)
            propose(parent, BurstRole::joined, lowest + i,
                    log_peak - fit.quadratic() * square(lowest + i - best) / 2);

        // After a long gap there are too many steps to try, and a restart stands for the rest.
        if (likely <= affordable)
            return;
        if (const double untried = std::erfc(reach * std::sqrt(fit.quadratic() / 2));
            untried > least_untried)
            add_to_restart(log_any_step + std::log(untried * d_parents[parent].probability));
    }

    void add_to_restart(double log_likelihood)
    {
        const auto [low, high] = std::minmax({d_log_restart, log_likelihood});
        d_log_restart = high + std::log1p(std::exp(low - high));
    }

    void propose(int parent, BurstRole role, double s, double log_likelihood)
    {
        const double score = d_parents[parent].score + log_likelihood;
        if (!std::isfinite(score) || score < d_floor)
            return;
        d_children.push_back({score, parent, role, s});
        d_second = std::max(d_second, std::min(d_best, score));
        d_best = std::max(d_best, score);
        d_floor = std::max(d_best - score_range, d_second - doubt_range);
    }

    PhaseFilter filter_of(const Child& child) const
    {
        if (child.role == BurstRole::restart)
            return d_fits.back().filter(0);
        if (child.role == BurstRole::joined)
            return d_fits[child.parent].filter(child.s);
        PhaseFilter coasting = d_parents[child.parent].filter;
        coasting.predict(d_span);
        if (child.role == BurstRole::wild)
            coasting.mean[0] += d_fits[child.parent].nearest / d_model.ambiguity;
        return coasting;
    }

    Stage::Edge edge_of(const Child& child, int node, double probability) const
    {
        Stage::Edge edge{child.parent, node, child.role, 0, probability, 1, 0, 0};
        if (child.role != BurstRole::blank) {
            const Fit& fit = d_fits[child.parent];
            edge.step = fit.nearest + child.s;
            edge.misfit = fit.chi_square(child.s) / d_rows;
            edge.fraction = fit.best() - child.s;
            edge.surprise = edge.fraction * std::sqrt(fit.quadratic());
        }
        return edge;
    }

    /// The first node whose filter will do for this one, or the number of nodes.
    std::size_t twin_of(const PhaseFilter& filter, const Stage& stage) const
    {
        const double reach_hz = merge_sigmas * std::sqrt(filter.covariance(1, 1));
        const Eigen::Array3d ours = filter.covariance.diagonal();
        std::size_t i = 0;
        for (; i < d_frequencies_hz.size(); ++i) {
            if (std::abs(d_frequencies_hz[i] - filter.mean[1]) > reach_hz)
                continue;
            const PhaseFilter& other = stage.nodes[i].filter;
            const Eigen::Array3d theirs = other.covariance.diagonal();
            const Vector3d apart = filter.mean - other.mean;
            if ((ours.max(theirs) <= merge_variances * ours.min(theirs)).all() &&
                apart.dot(d_information[i] * apart) <= square(merge_sigmas))
                break;
        }
        return i;
    }

    void place(const Child& child, Stage& stage)
    {
        const auto& parent = d_parents[child.parent];
        const double likelihood = std::exp(child.score - parent.score - d_best);
        const bool any_parent = child.role == BurstRole::restart;
        const double probability = likelihood * (any_parent ? 1 : parent.probability);

        const PhaseFilter filter = filter_of(child);
        const std::size_t node = twin_of(filter, stage);
        if (node == most_nodes) {
            stage.lost += probability;
            return;
        }
        if (node == stage.nodes.size()) {
            stage.nodes.push_back(
                {filter, child.score - d_best, 0, static_cast<int>(stage.edges.size())});
            Matrix3d regular = filter.covariance;
            regular(2, 2) += regular(2, 2) == 0; // where there is no rate state
            d_information.emplace_back(regular.inverse());
            d_frequencies_hz.push_back(filter.mean[1]);
        }
        stage.nodes[node].probability += probability;
        if (!any_parent) {
            stage.edges.push_back(edge_of(child, node, probability));
            return;
        }
        for (Child from = child; from.parent < static_cast<int>(d_parents.size()); ++from.parent)
            stage.edges.push_back(
                edge_of(from, node, likelihood * d_parents[from.parent].probability));
    }

    const PhaseModel& d_model;
    const std::vector<Stage::Node>& d_parents;
    const BurstRows& d_burst;
    double d_before_s;
    Motion d_span; ///< from the last row of one burst to that of the next
    int d_rows;    ///< that are measured
    double d_log_random;
    std::vector<Gains> d_gains;
    std::vector<Fit> d_fits;
    std::vector<Child> d_children;
    double d_log_restart = -HUGE_VAL;
    double d_best = -HUGE_VAL, d_second = -HUGE_VAL, d_floor = -HUGE_VAL; ///< scores
    std::vector<double> d_frequencies_hz;                                 ///< of the nodes so far
    std::vector<Matrix3d> d_information;
};

LEOLINK_VECTORISED void extend(const PhaseModel& model, const Stage& before, Stage& stage)
{
    Extension(model, before, stage.burst).fill(stage);
}

/// The frequency at a time after a stage, by its best node.
Slope expected_slope(const PhaseModel& model, const Stage& stage, double time_s)
{
    if (stage.edges.empty() || stage.shapeless > 0)
        return {model.frequency_hz, square(model.frequency_sigma_hz)};
    PhaseFilter filter = stage.nodes.front().filter;
    filter.predict({model, time_s - stage.burst.back().time_s});
    return {filter.mean[1], filter.covariance(1, 1)};
}

} // namespace

void restart(PhaseFilter& filter, const PhaseModel& model, const BurstRows& burst)
{
    const Vector3d prior{0, square(model.frequency_sigma_hz), square(model.rate_sigma_hz_per_s)};
    const Vector3d variances = prior.cwiseMax(filter.covariance.diagonal());
    if (filter.covariance.allFinite() && variances.tail<2>().maxCoeff() <= square(1e5) &&
        filter.mean.tail<2>().norm() <= 1e9)
        filter.covariance = variances.asDiagonal();
    else // nothing of use is left
        filter = {{{0, model.frequency_hz, 0}, prior.asDiagonal()}};
    filter.covariance(0, 0) = open_phase_variance;
    const PhaseRow& first = *first_measured(burst);
    filter.mean[0] = first.phase_cycles - filter.mean[1] * (first.time_s - burst.front().time_s);
}

Stage root_stage(const PhaseModel& model, double time_s)
{
    PhaseFilter prior;
    prior.mean[1] = model.frequency_hz;
    return {{{time_s, NAN, NAN, NAN}}, {{prior, 0, 1, 0}}, {}};
}

Stage next_stage(const PhaseModel& model, const Stage& before, BurstRows burst)
{
    unwrap(burst, model, expected_slope(model, before, burst.front().time_s));
    Stage stage;
    stage.burst = std::move(burst);
    extend(model, before, stage);
    return stage;
}

} // namespace gr::leolink::dsp
