#pragma once

#include "dsp/receiver/front_end/front_end.h"
#include "dsp/receiver/front_end/stft.h"

namespace gr::leolink::dsp {

/// Keeps a copy of an IQ stream without the narrow lines that have been there for seconds.
/// While there are none, the copy is silent.
///
/// A carrier that stays on is such a line too, and taking it out harms its own signal. So the
/// receiver listens to this copy as well as to the original, never in place of it.
class SpurNotch final : public FrontEnd {
public:
    SpurNotch(const Stream& iq, double baud);

    void update() override;
    const Stream& notched() const { return d_notched; }

private:
    void find_lines();

    Stft d_analysis;
    InverseStft d_synthesis;
    Stream d_notched;
    std::vector<float> d_recent;  ///< the power spectrum
    std::vector<float> d_lasting; ///< its slowly rising minimum
    std::vector<int> d_notches;
    Index d_frame = 0;
    Index d_silent_from = 0; ///< a frame
};

} // namespace gr::leolink::dsp
