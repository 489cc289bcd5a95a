#pragma once

#include "dsp/history.h"
#include "dsp/sinc.h"

namespace gr::leolink::dsp {

/// Moves a band to zero and changes the sample rate, by any ratio. There is no delay: output n
/// is the signal at the time n / out_rate.
class Downconverter {
public:
    struct Band {
        double centre_hz;
        double pass_hz; ///< either side of the centre
        double stop_hz;
    };

    Downconverter(double in_rate, double out_rate, Band band);

    /// Appends to `out`. T is float or Sample.
    template <class T>
    void push(const T* in, Index count, History<Sample>& out);

private:
    SincFilter d_filter;
    double d_step;   ///< input samples for each output sample
    double d_centre; ///< cycles a sample
    Samples d_turns; ///< the mixer over one run of samples
    History<Sample> d_mixed;
    Index d_next = 0;
};

} // namespace gr::leolink::dsp
