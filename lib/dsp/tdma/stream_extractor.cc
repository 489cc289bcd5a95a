#include "dsp/tdma/stream_extractor.h"

#include "dsp/tdma/pace.h"

namespace gr::leolink::dsp {

namespace {
constexpr double longest_period = 1e7; ///< samples
constexpr Index most_periods = 32;     ///< more finds weaker bursts, and later
constexpr int misses_allowed = 32;     ///< in a row, before the bursts are sought again
constexpr double timing_gain = 0.125;  ///< higher follows more drift, and more noise
constexpr double longest_skip_s = 0.5; ///< between vain searches; longer is cheaper, and later
constexpr double fastest_drift = 5e-7; ///< of the carrier in a second: overhead, from 400 km
constexpr double widest_step = 50;     ///< cycles in a burst that a lost carrier may have jumped
} // namespace

StreamExtractor::StreamExtractor(const ExtractorSettings& settings, const BurstSchedule& schedule,
                                 PathSource path)
    : d_extractor(settings, std::move(path)), d_schedule(schedule),
      d_clock(settings.format.sample_rate, schedule.start), d_slack(d_extractor.meter().slack()),
      d_samples(2 * d_slack)
{
    const double rate = d_clock.sample_rate();
    if (schedule.period_s != 0)
        checked("period_s", schedule.period_s, (d_extractor.length() - 0.5) / rate,
                longest_period / rate);
    if (schedule.first_s)
        checked("first_s", *schedule.first_s, 0, 1e6);
    if (checked("search_hz", schedule.search_hz, 0, HUGE_VAL) > 0 && schedule.period_s == 0)
        throw std::invalid_argument("search_hz must be 0 where there is no period_s");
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
    while (true) {
        const auto stretches =
            gather(d_cursor, std::ceil(period) + d_extractor.length() - 1, periods_added());
        if (stretches.empty())
            return false;
        const auto start = d_schedule.search_hz > 0 ? search(stretches, d_clock.at(d_cursor))
                                                    : find_start(d_extractor.meter(), stretches, 0);
        d_cursor += start ? *start : std::llrint(skip_after_failure() * period);
        if (start)
            break;
    }
    const Instant found = d_clock.at(d_cursor);
    d_origin = found + -d_extractor.delay_s(found);
    return true;
}

Index StreamExtractor::periods_added() const
{
    const double period = d_schedule.period_s * d_clock.sample_rate();
    return std::clamp<Index>(longest_period / period, 1, most_periods);
}

/// Mixed stretches a period apart. None if it has to wait for them, or if no burst would fit.
std::vector<Samples> StreamExtractor::gather(Index from, Index span, Index count)
{
    const double period = d_schedule.period_s * d_clock.sample_rate();
    const auto start_of = [&](Index k) { return from + std::llrint(k * period); };
    const Index wanted = start_of(count - 1) + span;
    const Index end = std::min(wanted, d_samples.end());
    span = std::min(span, end - from);
    if ((end < wanted && !d_ended) || span < d_extractor.length())
        return {};

    // A receiver's own spur at 0 Hz would pass for a carrier. Only gaps can tell it from one.
    std::complex<double> spur;
    if (d_schedule.search_hz > 0 && period > 2.0 * d_extractor.length())
        for (Index i = from; i < end; ++i)
            spur += std::complex<double>(usable(d_samples[i])) / static_cast<double>(end - from);

    std::vector<Samples> stretches;
    for (Index k = 0; start_of(k) + span <= end; ++k) {
        Samples raw(d_samples.at(start_of(k)), d_samples.at(start_of(k) + span));
        for (Sample& sample : raw)
            if (sample != Sample()) // blanked gaps have no spur, and would become a carrier
                sample -= Sample(spur);
        stretches.push_back(d_extractor.mixed({raw.data(), span, d_clock.at(start_of(k))}));
    }
    return stretches;
}

/// Starts the follower and returns where the bursts lie, if there is a carrier. One that was lost
/// is sought where it can have got to, so that no other is taken for it.
std::optional<Index> StreamExtractor::search(const std::vector<Samples>& stretches, Instant time)
{
    const ExtractorSettings& settings = d_extractor.settings();
    const double rate = d_clock.sample_rate();
    SearchRange range{0, d_schedule.search_hz, -rate / 2 - settings.offset_hz};
    if (d_last_heard) {
        range.centre_hz = d_last_heard->second;
        range.reach_hz = std::min(range.reach_hz, widest_step * rate / d_extractor.length()) +
                         fastest_drift * settings.carrier_hz * std::abs(time - d_last_heard->first);
    }
    const auto found = find_carrier(d_extractor.meter(), stretches, range, d_slot);
    if (!found)
        return {};
    if (!d_found_hz && is_mirror_image(d_extractor.meter(), stretches, *found, d_slot))
        throw std::invalid_argument("the bursts match their patterns far better with I and Q "
                                    "swapped: swap them back, as --swap-iq does");
    if (!d_found_hz) {
        const Index span = (periods_added() - 1) * d_schedule.period_s * rate;
        for (const Samples& whole : gather(d_cursor, span, 1))
            check_pace(d_extractor.meter(), whole, d_schedule.period_s, range, *found, d_slot);
    }
    d_follower = found->follower;
    d_found_hz = d_found_hz.value_or(found->follower.hz(d_slot));
    d_failures = 0;
    return found->start;
}

/// The periods to pass over: those just searched, and more the longer there has been nothing.
Index StreamExtractor::skip_after_failure()
{
    const Index more =
        std::min<Index>(d_failures++ / 4 * periods_added(), longest_skip_s / d_schedule.period_s);
    const Index skipped = std::max(periods_added(), more);
    d_number += skipped;
    return skipped;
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

    if (d_schedule.search_hz > 0 && !d_follower) { // the times are given, but not the frequency
        const auto stretches =
            gather(start - d_slack, d_extractor.length() + 2 * d_slack, periods_added());
        if (stretches.empty())
            return false;
        if (!search(stretches, due)) {
            d_slot += skip_after_failure();
            return true;
        }
    }

    BurstPhases& phases = out.emplace_back(measure(start));
    if (phases.rows.front().measured()) {
        d_misses = 0;
        d_origin = d_origin.value_or(Instant{}) + timing_gain * (phases.time - due);
        if (d_follower) {
            if (!d_follower->take(d_slot, phases.carrier))
                for (PhaseRow& row : phases.rows)
                    row.phase_cycles = row.sigma_cycles = NAN;
            d_last_heard = {due, d_follower->hz(d_slot)};
        }
    } else if (++d_misses == misses_allowed) {
        d_misses = 0;
        d_follower.reset();
        if (!d_schedule.first_s) {
            d_cursor += d_extractor.length();
            d_origin.reset();
        }
    }
    ++d_slot;
    return true;
}

bool StreamExtractor::holds_burst(Index start) const
{
    return start + d_extractor.length() + d_slack < d_samples.end();
}

BurstPhases StreamExtractor::measure(Index start)
{
    const Instant time = d_clock.at(start, -static_cast<double>(d_slack));
    const double hint_hz = d_follower ? d_follower->hz(d_slot) : 0;
    return d_extractor.measure(
        {d_samples.at(start - d_slack), d_extractor.length() + 2 * d_slack, time, 0, hint_hz},
        d_number++, d_follower.has_value());
}

} // namespace gr::leolink::dsp
