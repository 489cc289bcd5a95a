#pragma once

#include "dsp/receiver/front_end/band_finder.h"
#include "dsp/receiver/front_end/front_end.h"
#include "dsp/receiver/front_end/stft.h"

#include <deque>
#include <memory>

namespace gr::leolink::dsp {

/// Makes a narrow stream from the spectra of a wide one, given where the signal lies in them.
class Tap {
public:
    static constexpr int frame_symbols = 32; ///< the length of each transform

    explicit Tap(double bandwidth) : stream(tone_rate, bandwidth) {}
    virtual ~Tap() = default;

    /// The spectrum is empty where there is no signal.
    virtual void take(const Samples& spectrum, const Band& band) = 0;

    Stream stream;
};

/// Follows the signal that stands out most in an IQ stream, and hands it to its taps.
class Channeliser final : public FrontEnd {
public:
    /// All are in cycles a symbol.
    struct Search {
        double reach;             ///< of the carrier, either way
        double narrowest, widest; ///< half the signal's width
    };

    Channeliser(const Stream& iq, Search search);

    /// Returns the tap's stream.
    const Stream& add(std::unique_ptr<Tap> tap);

    void update() override;

    const Stream& iq() const { return d_iq; }

    /// Where the signal lies around a time, in cycles a symbol.
    Band band_at(double time) const;

private:
    void find_signal();

    const Stream& d_iq;
    Stft d_stft;
    BandSearch d_search;
    std::vector<std::unique_ptr<Tap>> d_taps;
    std::deque<Samples> d_spectra;
    Index d_frame = 0;
    Band d_band{};
    History<Band> d_bands; ///< for each frame
};

} // namespace gr::leolink::dsp
