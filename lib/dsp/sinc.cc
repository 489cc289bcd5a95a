#include "dsp/sinc.h"

#include <algorithm>

namespace gr::leolink::dsp {

namespace {

/// Rows for each cycle of the highest frequency passed. Taking the nearest row errs by -50 dB,
/// and blending two by -90 dB.
constexpr double phases_per_cycle = 600;
constexpr double nearest_row_db = 60; ///< filters no better than this need no blending
constexpr int lanes = 16;

/// The sum over `length` floats of x times tap(i), for I and for Q.
template <class Tap>
Sample weighted_sum(const Sample* first, int length, Tap tap)
{
    const auto* x = reinterpret_cast<const float*>(first);
    float sums[lanes] = {};
    for (int i = 0; i < length; i += lanes) {
#pragma omp simd
        for (int lane = 0; lane < lanes; ++lane)
            sums[lane] += x[i + lane] * tap(i + lane);
    }
    float quarter[4];
#pragma omp simd
    for (int lane = 0; lane < 4; ++lane)
        quarter[lane] = (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
    return {quarter[0] + quarter[2], quarter[1] + quarter[3]};
}

LEOLINK_VECTORISED void filter(const Sample* x, const double* positions, Index count, Sample* out,
                               const float* taps, int reach, int phases, bool blends)
{
    const int length = 4 * reach;
    for (Index n = 0; n < count; ++n) {
        const auto whole = static_cast<Index>(positions[n]);
        const float phase = static_cast<float>(positions[n] - whole) * phases;
        const Sample* first = x + whole + 1 - reach;
        if (blends) {
            const int below = std::min(static_cast<int>(phase), phases - 1);
            const float *row = taps + below * length, blend = phase - below;
            out[n] = weighted_sum(
                first, length, [&](int i) { return row[i] + blend * (row[length + i] - row[i]); });
        } else {
            const float* row = taps + std::lrint(phase) * length;
            out[n] = weighted_sum(first, length, [&](int i) { return row[i]; });
        }
    }
}

} // namespace

SincFilter::SincFilter(double pass, double stop, double stop_db)
    : d_phases(static_cast<int>(std::ceil(phases_per_cycle * pass))),
      d_blends(stop_db > nearest_row_db)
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

void SincFilter::at(const Sample* x, const double* positions, Index count, Sample* out) const
{
    filter(x, positions, count, out, d_taps.data(), d_reach, d_phases, d_blends);
}

} // namespace gr::leolink::dsp
