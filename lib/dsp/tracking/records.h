// What goes into a link's filters and what comes out. NaN stands for what is not known.
#pragma once

#include <array>
#include <limits>
#include <vector>

namespace gr::leolink::dsp::tracking {

constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

/// A link's noise levels. A diffusion is the variance that its quantity gains in a second.
struct Levels {
    double wavelength_m;
    double interval_s; ///< the coherent interval of one Doppler measurement
    double doppler_sigma_mps;
    double range_sigma_m;
    double phase_diffusion; ///< rad^2/s
    double rate_diffusion;  ///< of the range rate, (m/s)^2/s
    double bias_diffusion;  ///< of the clock, m^2/s
    double drift_diffusion; ///< (m/s)^2/s
};

struct Prediction {
    double range_m = 0;
    double rate_mps = 0;
    double acceleration_mps2 = 0;
};

/// One epoch's measurements, with their variances settled.
struct Reading {
    double doppler_mps;
    double doppler_variance;
    double range_m;
    double range_variance;
    bool trusted = false; ///< whether the Doppler is to be taken as no outlier

    Reading less(const Prediction& prediction) const
    {
        return {doppler_mps - prediction.rate_mps, doppler_variance, range_m - prediction.range_m,
                range_variance, trusted};
    }
};

/// How one measurement agreed with what was expected.
struct Fit {
    double log_likelihood = unknown; ///< less the constant log sqrt(2 pi)
    double innovation = unknown;
    double sigmas = unknown; ///< the innovation, over its spread without outliers
    double outlier_probability = unknown;
    double spread = unknown; ///< that was expected of the innovation
};

struct Fits {
    Fit doppler;
    Fit range;
};

/// The paper's five states, then range rate plus clock drift.
enum Output { range_out, rate_out, bias_out, drift_out, phase_out, doppler_out, outputs };

/// The variances of the paper's prior.
constexpr std::array<double, 5> paper_prior = {100, 1, 100, 1, 1};

/// What a filter makes of one epoch, its prediction included.
struct Solution {
    std::array<double, outputs> mean{};
    std::array<double, outputs> variance{};
    Fits fits;
};

/// How the newest epoch fitted, and the solution that is due: with a lag, an earlier one or none.
struct Outcome {
    Fits fits;
    std::vector<Solution> solutions;
};

} // namespace gr::leolink::dsp::tracking
