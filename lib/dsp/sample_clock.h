#pragma once

#include "dsp/basics.h"

#include <gnuradio/leolink/instant.h>

#include <deque>
#include <optional>
#include <string>

namespace gr::leolink::dsp {

/// The time of each sample, from the sample count and the time stamps that a radio sends.
///
/// A stamp before the year 2001 is taken as the radio's uptime: it cannot set the date, but the
/// differences between such stamps still reveal lost samples.
///
/// The RTL-SDR's driver, and others made from it, count two ticks for each sample. Their time
/// starts at exactly zero, and is halved for as long as it runs nearer to twice the count than
/// once.
class SampleClock {
public:
    SampleClock(double sample_rate, Instant start);

    /// The time at a position in the stream, which may lie between samples.
    Instant at(Index sample, double fraction = 0) const;

    /// Takes the time stamp of a sample, in stream order. Returns a warning for the user if time
    /// jumps there, and otherwise an empty string.
    std::string stamp(Index sample, Instant time, bool from_radio = false);

    /// Promises that no earlier sample will be asked about.
    void forget_before(Index sample);

    double sample_rate() const { return d_sample_rate; }

private:
    struct Anchor {
        Index sample;
        Instant time;
    };

    Instant without_double_ticks(Index sample, Instant time);

    double d_sample_rate;
    std::deque<Anchor> d_anchors;
    std::optional<Instant> d_boot; ///< the time at which the radio's uptime was zero
    std::optional<Index> d_zero;   ///< where a clock that may tick twice for a sample began
    bool d_stamped = false;
};

} // namespace gr::leolink::dsp
