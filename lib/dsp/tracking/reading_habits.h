// What the Doppler readings themselves show about their errors.
#pragma once

#include "dsp/basics.h"
#include "records.h"

#include <algorithm>

namespace gr::leolink::dsp::tracking {

/// To a filter that learns the noise, a reading that is repeated exactly would look noiseless.
///
/// At the same time it is a row that stands twice. At another it shows that the readings are
/// rounded or held, and the smallest step between them tells how coarsely.
class Repeats {
public:
    /// Whether this Doppler is only a copy of the last.
    bool take(double time_s, double doppler_mps)
    {
        if (std::isnan(doppler_mps))
            return false;
        const double step_mps = std::abs(doppler_mps - d_last_mps);
        if (step_mps > 0)
            d_least_step_mps = std::fmin(d_least_step_mps, step_mps);
        const bool copy = step_mps == 0 && time_s == d_last_s;
        d_seen |= step_mps == 0 && !copy;
        d_last_s = time_s;
        d_last_mps = doppler_mps;
        return copy;
    }

    double rounding_variance() const
    {
        return d_seen && std::isfinite(d_least_step_mps) ? square(d_least_step_mps) / 12 : 0;
    }

private:
    double d_last_s = unknown, d_last_mps = unknown, d_least_step_mps = unknown;
    bool d_seen = false;
};

/// Readings that are smoother than their stated sigmas allow share their errors, as the output of
/// another filter does. No averaging takes a shared error away.
class SharedErrors {
public:
    void take(double time_s, double doppler_mps, double sigma_mps)
    {
        if (std::isnan(doppler_mps) || !(sigma_mps > 0) || time_s == d_last[1].time_s)
            return;
        const Point now{time_s, doppler_mps, sigma_mps};
        const auto [first, middle] = d_last;
        d_last = {middle, now};
        // The middle point against the line through its neighbours: 1 on average for white noise.
        const double b = (middle.time_s - first.time_s) / (now.time_s - first.time_s), a = 1 - b;
        const double roughness =
            square(middle.mps - a * first.mps - b * now.mps) /
            (square(middle.sigma) + square(a * first.sigma) + square(b * now.sigma));
        if (std::isfinite(roughness)) {
            d_count = std::min(d_count + 1, memory);
            d_roughness += (std::min(roughness, clip) - d_roughness) / d_count;
        }
    }

    /// The part of the stated variance that is shared, from 0 to 1.
    double share() const { return std::max(0.0, 1 - d_roughness / white); }

private:
    static constexpr double memory = 100; ///< readings
    static constexpr double clip = 4;     ///< against outliers
    static constexpr double white = 0.4;  ///< white noise is seldom smoother than this by chance

    struct Point {
        double time_s = unknown, mps = unknown, sigma = unknown;
    };
    std::array<Point, 2> d_last;
    double d_roughness = 1, d_count = 1;
};

} // namespace gr::leolink::dsp::tracking
