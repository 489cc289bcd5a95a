// Integer least squares by the LAMBDA method: decorrelate, then search.
#pragma once

#include <Eigen/Core>

namespace gr::leolink::dsp {

struct IntegerSolution {
    Eigen::VectorXd integers;
    double cost;
    bool proven; ///< false if the search had to leave out branches that might have been better
};

/// Minimises |R n - z|^2 over the integer vectors n, for an upper triangular R of full rank.
///
/// The search goes level by level and keeps at most `width` branches, which bounds its time.
IntegerSolution solve_integers(Eigen::MatrixXd r, Eigen::VectorXd z, int width);

} // namespace gr::leolink::dsp
