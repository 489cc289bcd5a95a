#include "dsp/tdma/wipeoff.h"

#include <algorithm>

namespace gr::leolink::dsp {

namespace {
constexpr std::size_t most_knots = 1 << 20;
}

void Wipeoff::add(const Knot& knot)
{
    const bool usable_knot =
        std::abs(knot.phase_cycles) < 1e15 && std::abs(knot.frequency_hz) < 1e9;
    if (!usable_knot)
        return;
    while (!d_knots.empty() && knot.time - d_knots.back().time <= 0)
        d_knots.pop_back();
    if (d_knots.size() < most_knots)
        d_knots.push_back(knot);
}

void Wipeoff::push(const Sample* in, Index count)
{
    std::copy_n(in, count, d_samples.extend(count));
}

void Wipeoff::release(Index most_held, Output& out)
{
    for (; held() > 0; ++d_next) {
        const Instant time = d_clock.at(d_next);
        while (d_knots.size() > 1 && time - d_knots[1].time >= 0)
            d_knots.pop_front();
        const bool known = !d_knots.empty() && time - d_knots.back().time < 0;
        if (!known && held() <= most_held)
            break;
        if (!d_knots.empty() && d_arc != d_knots.front().arc) {
            d_arc = d_knots.front().arc;
            out.arcs.emplace_back(d_next, d_knots.front().arc);
        }
        out.samples.push_back(usable(d_samples[d_next]) * phasor(-phase_cycles(time)));
    }
    d_samples.forget_before(d_next);
    d_clock.forget_before(d_next);
}

double Wipeoff::phase_cycles(Instant time) const
{
    if (d_knots.empty())
        return 0;
    const Knot& from = d_knots.front();
    const double elapsed_s = time - from.time;
    if (elapsed_s < 0 || d_knots.size() == 1)
        return from.phase_cycles + from.frequency_hz * elapsed_s;

    // The chord, bent by the change in frequency. The frequencies themselves are not the slopes
    // at the ends, because white frequency noise moves the phase without them.
    const Knot& to = d_knots[1];
    const double u = elapsed_s / (to.time - from.time);
    const double bend = (to.frequency_hz - from.frequency_hz) * elapsed_s * (1 - u) / 2;
    return from.phase_cycles + u * (to.phase_cycles - from.phase_cycles) - bend;
}

} // namespace gr::leolink::dsp
