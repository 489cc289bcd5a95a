#pragma once

#include "dsp/channel/delay_line.h"
#include "dsp/channel/oscillator.h"
#include "dsp/channel/path_reader.h"
#include "dsp/sample_clock.h"

namespace gr::leolink::dsp {

/// What the channel did to one output sample.
struct ChannelTruth {
    double delay_s;
    double doppler_hz;
    double phase_cycles;
};

/// A moving radio path:
///
///     y(t) = a(t) x(t - group delay(t)) exp(j 2 pi (oscillator(t) - carrier * phase delay(t))) + n
///
/// Every sample evaluates the path's polynomials afresh, so no error accumulates over a pass.
class Channel {
public:
    struct Output {
        Samples samples;
        std::vector<ChannelTruth> truth;
    };

    Channel(const ChannelSettings& settings, PathSource path);

    SampleClock& clock() { return d_clock; }
    Oscillator& oscillator() { return d_oscillator; }
    void set_noise_density(double density);

    /// Both append to `out`. After finish(), the last input sample has arrived.
    void push(const Sample* in, Index count, Output& out);
    void finish(Output& out);

private:
    bool emit_next(Output& out);
    double spin_amplitude(Instant time) const;

    ChannelSettings d_settings;
    SampleClock d_clock;
    PathReader d_path;
    DelayLine d_line;
    Oscillator d_oscillator;
    Gaussian d_noise;
    float d_noise_rms; ///< of I and of Q
    double d_fade_floor;
    Index d_next = 0;
};

} // namespace gr::leolink::dsp
