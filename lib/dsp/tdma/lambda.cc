#include "dsp/tdma/lambda.h"

#include "dsp/basics.h"

#include <Eigen/Jacobi>

#include <algorithm>
#include <queue>

namespace gr::leolink::dsp {

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double swap_gain = 0.999; ///< a swap must gain this much, so that the reduction ends
constexpr int widening = 16;        ///< from one search to the next

/// The Z-transformation: integer Gauss steps and swaps of neighbours, which even out the
/// conditional variances 1 / R(k, k)^2. Returns Z, where n = Z m for the new integers m.
MatrixXd decorrelate(MatrixXd& r, VectorXd& z)
{
    const Index size = z.size();
    MatrixXd transform = MatrixXd::Identity(size, size);
    for (Index k = 1; k < size;) {
        for (Index i = k - 1; i >= 0; --i) {
            const double multiple = std::rint(r(i, k) / r(i, i));
            if (multiple != 0) {
                r.col(k).head(i + 1) -= multiple * r.col(i).head(i + 1);
                transform.col(k) -= multiple * transform.col(i);
            }
        }
        if (square(r(k - 1, k)) + square(r(k, k)) >= swap_gain * square(r(k - 1, k - 1))) {
            ++k;
            continue;
        }
        r.col(k - 1).swap(r.col(k));
        transform.col(k - 1).swap(transform.col(k));
        Eigen::JacobiRotation<double> rotation;
        rotation.makeGivens(r(k - 1, k - 1), r(k, k - 1));
        r.applyOnTheLeft(k - 1, k, rotation.adjoint());
        z.applyOnTheLeft(k - 1, k, rotation.adjoint());
        r(k, k - 1) = 0;
        k = std::max<Index>(k - 1, 1);
    }
    return transform;
}

/// Improves on `best` if a search of this width can, and says whether it is then proven.
void search(const MatrixXd& r, const VectorXd& z, std::size_t width, IntegerSolution& best)
{
    struct Branch {
        double cost;
        Index parent;
        double integer;
        bool operator<(const Branch& other) const { return cost > other.cost; }
    };

    // A column for each branch: what is left of z above the level, and its integers from there on.
    MatrixXd branches = z;
    std::vector<double> costs{0};
    double cheapest_left_out = HUGE_VAL;

    for (Index level = z.size() - 1; level >= 0 && !costs.empty(); --level) {
        const double weight = r(level, level);
        const auto centre = [&](Index parent) { return branches(level, parent) / weight; };
        std::priority_queue<Branch> queue;
        const auto offer = [&](Index parent, double integer) {
            const double cost = costs[parent] + square(weight * (integer - centre(parent)));
            if (cost < best.cost)
                queue.push({cost, parent, integer});
        };
        for (Index parent = 0; parent < static_cast<Index>(costs.size()); ++parent) {
            offer(parent, std::floor(centre(parent)));
            offer(parent, std::floor(centre(parent)) + 1);
        }

        std::vector<Branch> kept;
        while (!queue.empty() && kept.size() < width) {
            const Branch branch = kept.emplace_back(queue.top());
            queue.pop();
            offer(branch.parent,
                  branch.integer + (branch.integer > centre(branch.parent) ? 1 : -1));
        }
        if (!queue.empty())
            cheapest_left_out = std::min(cheapest_left_out, queue.top().cost);

        MatrixXd next(z.size(), kept.size());
        costs.clear();
        for (const Branch& branch : kept) {
            auto column = next.col(costs.size());
            column = branches.col(branch.parent);
            column.head(level) -= branch.integer * r.col(level).head(level);
            column[level] = branch.integer;
            costs.push_back(branch.cost);
        }
        branches = std::move(next);
    }
    if (!costs.empty())
        best = {branches.col(0), costs.front(), false};
    best.proven = cheapest_left_out >= best.cost;
}

} // namespace

IntegerSolution solve_integers(MatrixXd r, VectorXd z, int width)
{
    checked("width", width, 1, 100'000);
    if (r.rows() != z.size() || r.cols() != z.size() || !r.allFinite() || !z.allFinite() ||
        (r.diagonal().array() == 0).any())
        throw std::invalid_argument("R must be finite, square, of full rank and as long as z");

    const MatrixXd transform = decorrelate(r, z);
    IntegerSolution best{VectorXd::Zero(z.size()), HUGE_VAL, false};
    for (int tried = 0; !best.proven && tried < width;) {
        tried = std::clamp(tried * widening, 1, width);
        search(r, z, tried, best);
    }
    best.integers = transform * best.integers;
    return best;
}

} // namespace gr::leolink::dsp
