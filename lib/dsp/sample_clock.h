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
class SampleClock {
public:
    SampleClock(double sample_rate, Instant start);

    /// The time at a position in the stream, which may lie between samples.
    Instant at(Index sample, double fraction = 0) const;

    /// Takes the time stamp of a sample, in stream order. Returns a warning for the user if time
    /// jumps there, and otherwise an empty string.
    std::string stamp(Index sample, Instant time);

    /// Promises that no earlier sample will be asked about.
    void forget_before(Index sample);

    double sample_rate() const { return d_sample_rate; }

private:
    struct Anchor {
        Index sample;
        Instant time;
    };

    double d_sample_rate;
    std::deque<Anchor> d_anchors;
    std::optional<Instant> d_boot; ///< the time at which the radio's uptime was zero
    bool d_stamped = false;
};

} // namespace gr::leolink::dsp
