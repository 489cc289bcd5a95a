#pragma once

#include "dsp/history.h"
#include "dsp/sample_clock.h"
#include "dsp/tdma/carrier_search.h"
#include "dsp/tdma/extractor.h"

namespace gr::leolink::dsp {

/// Cuts bursts from a stream, by a schedule or where they are marked, and measures them.
///
/// A schedule follows the bursts as they drift. One that was not told where they start finds
/// out by adding up some periods, and does so again whenever it has lost them. With a search, the
/// same goes for their frequency, and nothing comes out while there is no carrier.
class StreamExtractor {
public:
    StreamExtractor(const ExtractorSettings& settings, const BurstSchedule& schedule,
                    PathSource path);

    SampleClock& clock() { return d_clock; }

    /// Says, in stream order and ahead of the sample, that a burst starts there.
    void mark(Index sample);

    /// Both append to `out`.
    void push(const Sample* in, Index count, std::vector<BurstPhases>& out);
    void finish(std::vector<BurstPhases>& out);

    /// Where the search first found the carrier, from the offset.
    std::optional<double> found_hz() const { return d_found_hz; }

private:
    void run(std::vector<BurstPhases>& out);
    bool acquire();
    Index periods_added() const;
    std::vector<Samples> gather(Index from, Index span, Index count);
    std::optional<Index> search(const std::vector<Samples>& stretches, Instant time);
    Index skip_after_failure();
    bool take_slot(std::vector<BurstPhases>& out);
    Instant arrival(Index slot);
    Index first_slot_from(Instant time);
    bool holds_burst(Index start) const;
    BurstPhases measure(Index start);

    Extractor d_extractor;
    BurstSchedule d_schedule;
    SampleClock d_clock;
    Index d_slack; ///< samples that a burst may be early or late
    History<Sample> d_samples;
    std::deque<Index> d_marks;
    std::optional<Instant> d_origin; ///< when slot 0 is sent
    std::optional<CarrierFollower> d_follower;
    std::optional<double> d_found_hz;
    std::optional<std::pair<Instant, double>> d_last_heard; ///< when, and at what frequency
    Index d_failures = 0;                                   ///< searches in a row
    Index d_slot = 0;
    Index d_cursor = 0; ///< the start of the last slot taken
    Index d_number = 0;
    int d_misses = 0;
    bool d_ended = false;
};

} // namespace gr::leolink::dsp
