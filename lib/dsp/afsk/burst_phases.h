#pragma once

#include "dsp/tdma/burst.h"

namespace gr::leolink::dsp {

/// A symbol as the coherent demodulator decided it, and the carrier that it took off.
struct DecidedSymbol {
    double time_s;
    double phase_cycles;
    double drift_hz_per_s;
    Sample metric; ///< its argument is the error of that phase
};

/// The carrier's phase in `points` equal parts of a burst. NaN if the burst is lost in noise.
inline BurstRows burst_phases(const std::vector<DecidedSymbol>& symbols, int points, double burst)
{
    // Of the signal over the noise in quadrature: the best path through noise alone reaches 1.
    constexpr double least_ratio = 2;
    const Index count = symbols.size();
    BurstRows rows;
    double amplitude = 0, noise = 0;
    for (Index point = 0; point < points; ++point) {
        const Index from = point * count / points, to = (point + 1) * count / points;
        const auto mean = [&](auto term) {
            decltype(term(symbols[0])) sum{};
            for (Index k = from; k < to; ++k)
                sum += term(symbols[k]) / static_cast<double>(to - from);
            return sum;
        };
        const double time_s = mean([](auto& s) { return s.time_s; });
        const auto metric = mean([](auto& s) { return std::complex<double>(s.metric); });
        const double taken_off = mean([&](auto& s) { // less its curvature over the part
            return s.phase_cycles - s.drift_hz_per_s * square(s.time_s - time_s) / 2;
        });
        const Sample back = phasor(-std::arg(metric) / two_pi);
        noise += mean([&](auto& s) { return square<double>((s.metric * back).imag()); }) / points;
        amplitude += std::abs(metric) / points;
        rows.push_back({time_s, burst, taken_off + std::arg(metric) / two_pi, NAN});
    }
    const double sigma_rad = std::sqrt(noise * points / (count - points)) / amplitude;
    for (PhaseRow& row : rows) {
        if (square(amplitude) > least_ratio * noise)
            row.sigma_cycles = std::max(sigma_rad / two_pi, 1e-6);
        else
            row.phase_cycles = NAN;
    }
    return rows;
}

} // namespace gr::leolink::dsp
