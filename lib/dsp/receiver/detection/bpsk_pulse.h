#pragma once

#include "dsp/basics.h"

namespace gr::leolink::dsp {

/// A root raised cosine of unit energy, `t` chips from its middle.
inline double root_raised_cosine(double t, double rolloff)
{
    t += 1e-6; // past the places where the formula is 0 / 0
    const double x = 4 * rolloff * t;
    return (std::sin(pi * t * (1 - rolloff)) + x * std::cos(pi * t * (1 + rolloff))) /
           (pi * t * (1 - x * x));
}

/// The filters that match a usual symbol of BPSK, at four samples a chip. A plain symbol is one
/// chip, and one of Manchester code is two of opposite sign.
class BpskPulse {
public:
    static constexpr int chip_points = 4;

    /// How many samples the filters read before a symbol, and after it.
    static constexpr int reach = 2 * chip_points;

    explicit BpskPulse(int chips_in_symbol) : chips(chips_in_symbol)
    {
        const auto shape = [&](double sample) {
            constexpr double rolloff = 0.5; // between a square pulse and the narrowest in use
            const double t = (sample + 0.5 - reach) / chip_points - 0.5;
            return (root_raised_cosine(t, rolloff) -
                    (chips - 1) * root_raised_cosine(t - 1, rolloff)) /
                   points();
        };
        for (int n = 0; n < points() + 2 * reach; ++n) {
            d_rounded.push_back(shape(n));
            d_slope.push_back((shape(n - 0.1) - shape(n + 0.1)) / 0.2 * chip_points);
        }
    }

    int points() const { return chips * chip_points; }

    // Each takes the symbol's first sample, and gives about its amplitude.
    Sample rounded(const Sample* x) const { return dot(d_rounded, x); }
    Sample square(const Sample* x) const
    {
        Sample sum = 0;
        for (int n = 0; n < points(); ++n)
            sum += n < chip_points ? x[n] : -x[n];
        return sum / static_cast<float>(points());
    }

    /// How `rounded` would change if it were read one chip later.
    Sample slope(const Sample* x) const { return dot(d_slope, x); }

    const int chips;

private:
    static Sample dot(const std::vector<float>& taps, const Sample* x)
    {
        Sample sum = 0;
        x -= reach;
        for (const float tap : taps)
            sum += tap * *x++;
        return sum;
    }

    std::vector<float> d_rounded, d_slope;
};

} // namespace gr::leolink::dsp
