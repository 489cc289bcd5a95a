#pragma once

#include "dsp/history.h"
#include "dsp/sinc.h"

#include <gnuradio/leolink/path.h>

namespace gr::leolink::dsp {

/// A stream that can be read between its samples, back to the longest delay of a path.
/// It is flat to -80 dB within +-0.4 of the sample rate.
class DelayLine {
public:
    explicit DelayLine(double sample_rate)
        : d_filter(0.4, 0.6, 85),
          d_span(static_cast<Index>(longest_delay_s * sample_rate) + 2 * d_filter.reach()),
          d_samples(2 * d_filter.reach())
    {
    }

    void push(Sample x) { d_samples.push(usable(x)); }

    /// Marks the end of the stream, so that its last samples can be read.
    void close()
    {
        d_closed = true;
        d_samples.extend(2 * d_filter.reach());
    }

    /// The number of samples pushed.
    Index size() const { return d_samples.end() - (d_closed ? 2 * d_filter.reach() : 0); }

    /// Whether the stream is known at `shift` samples after `sample`.
    bool holds(Index sample, double shift) const
    {
        const Index position = sample + static_cast<Index>(std::floor(shift));
        return position + (d_closed ? 0 : d_filter.reach()) < size();
    }

    Sample at(Index sample, double shift) const
    {
        const double whole = std::floor(shift);
        const Index position = sample + static_cast<Index>(whole);
        if (position < -d_filter.reach())
            return {};
        return d_filter.at(d_samples.at(position), shift - whole);
    }

    /// Promises that `sample` will not be lower in later reads.
    void advance_to(Index sample) { d_samples.forget_before(sample - d_span); }

private:
    SincFilter d_filter;
    Index d_span;
    History<Sample> d_samples;
    bool d_closed = false;
};

} // namespace gr::leolink::dsp
