#include "dsp/sample_clock.h"

#include <algorithm>
#include <utility>

namespace gr::leolink::dsp {

namespace {
constexpr std::int64_t earliest_date_s = 1'000'000'000;
}

SampleClock::SampleClock(double sample_rate, Instant start)
    : d_sample_rate(checked_sample_rate(sample_rate)), d_anchors{{0, start}}
{
}

Instant SampleClock::at(Index sample, double fraction) const
{
    auto anchor = d_anchors.begin();
    if (d_anchors.size() > 1)
        anchor = std::prev(std::partition_point(std::next(anchor), d_anchors.end(),
                                                [&](auto& a) { return a.sample <= sample; }));
    return anchor->time + (static_cast<double>(sample - anchor->sample) + fraction) / d_sample_rate;
}

Instant SampleClock::without_double_ticks(Index sample, Instant time)
{
    const double received_s = static_cast<double>(sample - d_zero.value_or(0)) / d_sample_rate;
    if (time.unix_s() < 1.5 * received_s || time.seconds >= earliest_date_s)
        d_zero.reset();
    return d_zero ? Instant{} + std::max(time.unix_s() / 2, received_s) : time;
}

std::string SampleClock::stamp(Index sample, Instant time, bool from_radio)
{
    if (from_radio && time.unix_s() == 0)
        d_zero = sample;
    time = without_double_ticks(sample, time);

    const Instant counted = at(sample);
    const double tolerance_s = 0.5 / d_sample_rate;
    const bool first = !std::exchange(d_stamped, true);
    std::ostringstream warning;

    if (time.seconds < earliest_date_s && (counted.seconds >= earliest_date_s || !first)) {
        const double uptime_s = time.unix_s();
        if (!d_boot || *d_boot + uptime_s - counted < -tolerance_s) {
            d_boot = counted + -uptime_s;
            warning << "rx_time at sample " << sample << " is " << uptime_s << " s, which is "
                    << (first ? "uptime and not a date" : "a restart")
                    << "; time goes on from the sample count";
            return warning.str();
        }
        time = *d_boot + uptime_s;
    } else if (time.seconds < earliest_date_s) {
        d_boot = Instant{}; // no date is known, so the uptime itself serves
    }

    d_anchors.push_back({sample, time});
    const double jump_s = time - counted;
    if (!first && std::abs(jump_s) > tolerance_s)
        warning << "rx_time jumps by " << jump_s << " s at sample " << sample
                << (jump_s > 0 ? ": samples were lost" : "")
                << (d_zero ? " (the radio's clock is taken to count bytes, as an RTL-SDR's does)"
                           : "");
    return warning.str();
}

void SampleClock::forget_before(Index sample)
{
    while (d_anchors.size() > 1 && d_anchors[1].sample <= sample)
        d_anchors.pop_front();
}

} // namespace gr::leolink::dsp
