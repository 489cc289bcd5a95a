#include "dsp/sinc.h"

#include <algorithm>

namespace gr::leolink::dsp {

namespace {

/// Rows for each cycle of the highest frequency passed. Blending two rows errs by -90 dB.
constexpr double phases_per_cycle = 400;
constexpr int lanes = 16;

LEOLINK_VECTORISED Sample blend_and_sum(const float* x, const float* row, int length, float blend)
{
    float sums[lanes] = {};
    for (int i = 0; i < length; i += lanes) {
#pragma omp simd
        for (int lane = 0; lane < lanes; ++lane) {
            const float tap = row[i + lane];
            sums[lane] += x[i + lane] * (tap + blend * (row[length + i + lane] - tap));
        }
    }
    for (int lane = 0; lane < 8; ++lane)
        sums[lane] += sums[lane + 8];
    for (int lane = 0; lane < 4; ++lane)
        sums[lane] += sums[lane + 4];
    return {sums[0] + sums[2], sums[1] + sums[3]};
}

} // namespace

SincFilter::SincFilter(double pass, double stop, double stop_db)
    : d_phases(static_cast<int>(std::ceil(phases_per_cycle * pass)))
{
    // Kaiser's formulas for the window's length and shape.
    const double length = (stop_db - 7.95) / (14.36 * (stop - pass));
    const double beta = 0.1102 * (stop_db - 8.7);
    const double band = pass + stop;
    d_reach = lanes / 4 * static_cast<int>(std::ceil(2 * length / lanes));

    const double peak = std::cyl_bessel_i(0.0, beta);
    for (int phase = 0; phase <= d_phases; ++phase) {
        for (int i = 1 - d_reach; i <= d_reach; ++i) {
            const double t = i - static_cast<double>(phase) / d_phases;
            const double sinc = t == 0 ? band : std::sin(pi * band * t) / (pi * t);
            const double inside = std::sqrt(std::max(0.0, 1 - square(t / d_reach)));
            d_taps.insert(d_taps.end(), 2, sinc * std::cyl_bessel_i(0.0, beta * inside) / peak);
        }
    }
}

Sample SincFilter::at(const Sample* x, double fraction) const
{
    const double position = fraction * d_phases;
    const int phase = std::min(static_cast<int>(position), d_phases - 1);
    const int length = 4 * d_reach;
    return blend_and_sum(reinterpret_cast<const float*>(x + 1 - d_reach), &d_taps[phase * length],
                         length, static_cast<float>(position - phase));
}

} // namespace gr::leolink::dsp
