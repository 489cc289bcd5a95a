#include "dsp/tracking/observer.h"

namespace gr::leolink::dsp {

namespace {

constexpr double shortest_interval = 128; ///< samples: enough bins to tell the noise level
constexpr double longest_interval = 1 << 22;

Index interval_length(double sample_rate, double interval_s)
{
    checked("interval_s", interval_s, shortest_interval / sample_rate,
            longest_interval / sample_rate);
    return std::llround(interval_s * sample_rate);
}

} // namespace

Observer::Observer(double sample_rate, double interval_s, Instant start)
    : d_clock(checked_sample_rate(sample_rate), start),
      d_length(interval_length(sample_rate, interval_s)), d_meter(d_length)
{
    d_interval.reserve(d_length);
}

void Observer::push(const Sample* in, Index count, std::vector<Observable>& out)
{
    for (Index i = 0; i < count; ++i) {
        d_interval.push_back(usable(in[i]));
        if (static_cast<Index>(d_interval.size()) == d_length)
            close_interval(out);
    }
}

void Observer::close_interval(std::vector<Observable>& out)
{
    const auto arc = d_meter.measure(d_interval);
    if (arc && d_previous && unbroken(d_first - d_length, d_first + d_length - 1)) {
        const double interval_s = d_length / d_clock.sample_rate();
        const double whole = std::rint(d_previous->last - arc->first);
        const double step = whole + arc->mean - d_previous->mean;
        const double sigma = std::sqrt(arc->variance + d_previous->variance);
        // The mean of a parabola over both intervals lies off its middle.
        const double bow = (arc->slope - d_previous->slope) / 6;
        out.push_back({
            d_clock.at(d_first - 1, 0.5),
            step / interval_s,
            sigma / interval_s,
            d_whole_cycles + (d_previous->mean + step / 2 - bow),
            sigma * std::sqrt(1.0 / 4 + 12.0 / 36), // a slope has 12 times a mean's variance
            10 * std::log10((arc->energy + d_previous->energy) / (2 * interval_s)),
        });
        d_whole_cycles += whole;
    } else {
        d_whole_cycles = 0;
    }
    d_previous = arc;
    d_clock.forget_before(d_first);
    d_first += d_length;
    d_interval.clear();
}

/// Whether the time stamps show no lost samples between the two.
bool Observer::unbroken(Index from, Index to) const
{
    return std::abs((d_clock.at(to) - d_clock.at(from)) * d_clock.sample_rate() - (to - from)) <
           0.5;
}

} // namespace gr::leolink::dsp
