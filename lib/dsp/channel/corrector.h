#pragma once

#include "dsp/channel/delay_line.h"
#include "dsp/channel/path_reader.h"
#include "dsp/sample_clock.h"

#include <gnuradio/leolink/channel_settings.h>

#include <map>

namespace gr::leolink::dsp {

/// The inverse of Channel: wipes the predicted carrier off first, which brings the signal back
/// to the middle of the band, and then reads each sample at the time when it arrived.
class Corrector {
public:
    Corrector(const CorrectorSettings& settings, PathSource path);

    SampleClock& clock() { return d_clock; }

    void set_offset_hz(double offset_hz);

    /// Takes off `residual_hz` beyond the prediction from `time_s` on, or at once if that is past.
    void steer(double residual_hz, double time_s);

    /// Both append to `out`.
    void push(const Sample* in, Index count, Samples& out);
    void finish(Samples& out);

private:
    Sample wipe_off(Sample x);
    void emit(Samples& out);

    CorrectorSettings d_settings;
    SampleClock d_clock;
    PathReader d_carrier_path;
    PathReader d_delay_path;
    DelayLine d_line;
    std::map<double, double> d_steering; ///< residuals in Hz, by the time when they fall due
    double d_residual_hz = 0;
    double d_residual_cycles = 0;
    Index d_taken = 0;
    Index d_next = 0;
};

} // namespace gr::leolink::dsp
