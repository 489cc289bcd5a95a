// Student-t maximum likelihood by expectation maximisation. A scale is the distribution's own
// sigma; the variance is scale^2 nu / (nu - 2).
#pragma once

#include <array>
#include <optional>
#include <vector>

namespace gr::leolink::dsp::student_t {

using Values = std::vector<double>;

/// The E step: the weight of a sample that is root(`square`) scales from the location.
inline double trust(double square, double nu) { return (nu + 1) / (nu + square); }

/// Log likelihoods of degrees of freedom from 2 to 100, which is as good as Gaussian.
class NuEvidence {
public:
    /// Takes the squared distances of samples from their location, in scales.
    void add(const Values& squares);
    void fade(double kept);
    /// The peak, between the points of the grid.
    double likeliest() const;

private:
    std::array<double, 25> d_sums{};
};

struct Fit {
    double location;
    double scale;
    double nu;
};

double median(Values values);

/// The location and scale of like samples, and their degrees of freedom unless `nu` is given.
Fit fit(const Values& samples, std::optional<double> nu);

/// The maximum nearest to `start`, for samples that each have a known 1 / scale^2. Their `weights`
/// come in the same units.
double locate(const Values& samples, const Values& precisions, double nu, double start,
              Values& weights);

/// The sample that is the best location: a start for `locate` where there are several maxima.
double likeliest_sample(const Values& samples, const Values& precisions, double nu);

} // namespace gr::leolink::dsp::student_t
