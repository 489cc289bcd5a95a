#include "dsp/modes/branch_parts.h"

#include <map>

namespace gr::leolink::dsp {

SyncState prior_of(const Candidate& seen, double drift_sigma)
{
    using Vector = SyncState::Vector;
    constexpr double time_sigma = 0.1, period_sigma = 4e-4, h_sigma = 0.06;
    const Vector sigma{time_sigma, period_sigma, h_sigma, 0, centre_sigma, drift_sigma};
    return {Vector{seen.time, seen.period, seen.h, 0, seen.centre, 0},
            sigma.cwiseAbs2().asDiagonal()};
}

Symbols start_of(const Symbols& frame, std::size_t most)
{
    return {frame.begin(), frame.begin() + std::min(frame.size(), most)};
}

Carrier followed_carrier(const Symbols& frame, Detector& detector)
{
    Symbols symbols = start_of(frame);
    const Samples phases = detector.carrier_phases(symbols);
    return measure_carrier(symbols, phases);
}

std::vector<double> channel_phases(Symbols& frame, const Stream& iq, const Band& band)
{
    for (Symbol& symbol : frame)
        symbol.carrier = band.centre;

    // Filters are dear to design, so they are kept, with edges a quarter of an octave apart.
    thread_local std::map<long, SincFilter> filters;
    const long step = std::lround(4 * std::log2(std::clamp(band.half_width / iq.rate, 1e-3, 0.36)));
    const double edge = std::exp2(step / 4.0);
    const SincFilter& filter =
        filters.try_emplace(step, 0.85 * edge, 1.35 * edge, 50).first->second;
    return unwrapped_phases(iq.read(frame, iq.rate, filter), iq.rate);
}

} // namespace gr::leolink::dsp
