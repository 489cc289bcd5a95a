#pragma once

#include "dsp/downconverter.h"
#include "dsp/receiver/front_end/channeliser.h"

namespace gr::leolink::dsp {

/// Filters the signal to a fixed width and decimates it. The carrier stays where it is, aliased,
/// so its phase runs on when the filter moves.
class NarrowTap final : public Tap {
public:
    explicit NarrowTap(double bandwidth, int rate = tone_rate)
        : Tap(bandwidth, rate), d_synthesis(rate * frame_symbols)
    {
    }

    void take(const Samples& spectrum, const Band& band) override;

private:
    InverseStft d_synthesis;
};

/// Demodulates FM: filters the signal to its own width, and multiplies it by a delayed copy.
///
/// Unlike a discriminator that has no limiter, and so no threshold. It degrades gently, and
/// bursts can be acquired where only a detector on the IQ itself can read them.
class DelayTap final : public Tap {
public:
    /// `audio` is the part of the result to keep, in cycles a symbol. The delay is in cycles of
    /// the signal's rms deviation. The product is strongest at a fifth, and more linear below.
    DelayTap(int iq_rate, Downconverter::Band audio, double delay_cycles = 0.2);

    void take(const Samples& spectrum, const Band& band) override;

private:
    double d_delay_cycles;
    InverseStft d_ahead, d_behind;
    Downconverter d_audio;
    Band d_band{}; ///< that the filter was made for
    Samples d_filter;
    Index d_silent_frames = 0;
};

} // namespace gr::leolink::dsp
