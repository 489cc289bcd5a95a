#pragma once

#include "dsp/receiver/stft.h"

namespace gr::leolink::dsp {

/// Keeps a copy of an IQ stream without the narrow lines that have been there for seconds.
///
/// A carrier that stays on is such a line too, and taking it out harms its own signal. So the
/// receiver listens to this copy as well as to the original, never in place of it.
class SpurNotch {
public:
    explicit SpurNotch(const Stream& iq) : d_iq(iq), d_notched(iq.rate, iq.bandwidth) {}

    /// Takes in what is new in the IQ stream.
    void update();

    const Stream& notched() const { return d_notched; }

    /// Whether the copy has differed from the original in the last second.
    bool active() const { return d_frames_since_notch < 100; }

private:
    void find_lines();

    const Stream& d_iq;
    Stream d_notched;
    Stft d_analysis, d_synthesis;
    std::vector<float> d_recent = std::vector<float>(Stft::size); ///< the power spectrum
    std::vector<float> d_lasting;                                 ///< its slowly rising minimum
    std::vector<int> d_notches;
    Index d_frames = 0;
    Index d_frames_since_notch = 100;
};

} // namespace gr::leolink::dsp
