#include "dsp/tdma/stream_extractor.h"

namespace gr::leolink::dsp {

namespace {
constexpr double longest_period = 1e7; ///< samples
constexpr Index periods_added = 32;    ///< more finds weaker bursts, and later
constexpr int misses_allowed = 32;     ///< in a row, before the bursts are sought again
constexpr double timing_gain = 0.125;  ///< higher follows more drift, and more noise
} // namespace

StreamExtractor::StreamExtractor(const ExtractorSettings& settings, const BurstSchedule& schedule,
                                 PathSource path)
    : d_extractor(settings, std::move(path)), d_schedule(schedule),
      d_clock(settings.format.sample_rate, schedule.start), d_slack(3 + d_extractor.length() / 32),
      d_samples(2 * d_slack)
{
    const double rate = d_clock.sample_rate();
    if (schedule.period_s != 0)
        checked("period_s", schedule.period_s, (d_extractor.length() - 0.5) / rate,
                longest_period / rate);
    if (schedule.first_s)
        checked("first_s", *schedule.first_s, 0, 1e6);
}

void StreamExtractor::mark(Index sample)
{
    if (d_schedule.period_s == 0 && sample >= d_samples.end() &&
        (d_marks.empty() || sample > d_marks.back()))
        d_marks.push_back(sample);
}

void StreamExtractor::push(const Sample* in, Index count, std::vector<BurstPhases>& out)
{
    std::copy_n(in, count, d_samples.extend(count));
    run(out);
}

void StreamExtractor::finish(std::vector<BurstPhases>& out)
{
    d_samples.extend(2 * d_slack);
    d_ended = true;
    run(out);
}

void StreamExtractor::run(std::vector<BurstPhases>& out)
{
    if (d_schedule.period_s > 0) {
        while ((d_origin || acquire()) && take_slot(out)) {
        }
    } else {
        for (; !d_marks.empty() && holds_burst(d_marks.front()); d_marks.pop_front())
            out.push_back(measure(d_marks.front()));
        d_cursor = std::min(d_marks.empty() ? d_samples.end() : d_marks.front(), d_samples.end());
    }
    d_samples.forget_before(d_cursor - 2 * d_slack);
    d_clock.forget_before(d_cursor - 2 * d_slack);
}

bool StreamExtractor::acquire()
{
    d_slot = d_misses = 0;
    if (d_schedule.first_s) {
        d_origin = d_clock.at(0) + *d_schedule.first_s;
        return true;
    }

    const double period = d_schedule.period_s * d_clock.sample_rate();
    const Index periods = std::clamp<Index>(longest_period / period, 1, periods_added);
    const auto start_of = [&](Index k) { return d_cursor + std::llrint(k * period); };
    std::vector<double> sums(static_cast<std::size_t>(std::ceil(period)));
    const Index span = sums.size() + d_extractor.length() - 1;
    if (!d_ended && start_of(periods - 1) + span > d_samples.end())
        return false;

    for (Index k = 0; k < periods && start_of(k) < d_samples.end(); ++k) {
        const Index from = start_of(k);
        const Index count = std::min(span, d_samples.end() - from);
        if (k > 0 && count < span)
            break;
        const auto strengths = d_extractor.profile({d_samples.at(from), count, d_clock.at(from)});
        for (std::size_t i = 0; i < strengths.size(); ++i)
            sums[i] += strengths[i];
    }
    d_cursor += std::max_element(sums.begin(), sums.end()) - sums.begin();
    const Instant found = d_clock.at(d_cursor);
    d_origin = found + -d_extractor.delay_s(found);
    return true;
}

Instant StreamExtractor::arrival(Index slot)
{
    const Instant sent = d_origin.value_or(Instant{}) + slot * d_schedule.period_s;
    return sent + d_extractor.delay_s(sent + d_extractor.delay_s(sent));
}

Index StreamExtractor::first_slot_from(Instant time)
{
    const double sent_s = time - d_origin.value_or(Instant{}) - d_extractor.delay_s(time);
    return static_cast<Index>(std::ceil(sent_s / d_schedule.period_s));
}

/// Returns false if it has to wait for samples.
bool StreamExtractor::take_slot(std::vector<BurstPhases>& out)
{
    const double rate = d_clock.sample_rate();
    const Instant due = arrival(d_slot);
    // A wait of many periods is taken one period at a time, so that old samples can go.
    const double ahead = (due - d_clock.at(d_cursor)) * rate;
    const double stride = d_schedule.period_s * rate;
    const bool far = ahead > 2 * stride + d_slack;
    const Index start = d_cursor + std::llrint(far ? stride : std::max(ahead, 0.0));
    if (!holds_burst(start))
        return false;

    const Instant counted = d_clock.at(d_cursor) + (start - d_cursor) / rate;
    const Instant end = d_clock.at(start + d_extractor.length());
    d_cursor = start;
    if (std::abs((end - counted) * rate - d_extractor.length()) > 0.5) { // time has jumped
        d_cursor += d_extractor.length() + d_slack;
        d_slot = first_slot_from(end + d_slack / rate);
        return true;
    }
    if (far)
        return true;

    const BurstPhases& phases = out.emplace_back(measure(start));
    ++d_slot;
    if (phases.rows.front().measured()) {
        d_misses = 0;
        d_origin = d_origin.value_or(Instant{}) + timing_gain * (phases.time - due);
    } else if (++d_misses == misses_allowed && !d_schedule.first_s) {
        d_cursor += d_extractor.length();
        d_origin.reset();
    }
    return true;
}

bool StreamExtractor::holds_burst(Index start) const
{
    return start + d_extractor.length() + d_slack < d_samples.end();
}

BurstPhases StreamExtractor::measure(Index start)
{
    const Instant time = d_clock.at(start, -static_cast<double>(d_slack));
    return d_extractor.measure(
        {d_samples.at(start - d_slack), d_extractor.length() + 2 * d_slack, time}, d_number++);
}

} // namespace gr::leolink::dsp
