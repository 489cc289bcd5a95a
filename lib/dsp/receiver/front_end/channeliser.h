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

    explicit Tap(double bandwidth, int rate = tone_rate) : stream(rate, bandwidth) {}
    virtual ~Tap() = default;

    /// The spectrum is empty where there is no signal.
    virtual void take(const Samples& spectrum, const Band& band) = 0;

    Stream stream;
};

/// One signal of an IQ stream, and the taps that it is handed to.
class Lane {
public:
    explicit Lane(const Stream& iq) : d_iq(iq) {}

    /// Returns the tap's stream.
    const Stream& add(std::unique_ptr<Tap> tap);

    const Stream& iq() const { return d_iq; }

    /// Where the signal lies around a time, in cycles a symbol.
    Band band_at(double time) const;

private:
    friend class Channeliser;

    const Stream& d_iq;
    std::vector<std::unique_ptr<Tap>> d_taps;
    Band d_band{};                          ///< with no prominence while the lane is free
    double d_opened_at = 0, d_keyed_at = 0; ///< when the band was first found, and last
    History<Band> d_bands;                  ///< for each frame
};

/// Finds the signals in an IQ stream, and keeps each in a lane of its own for as long as it lasts.
class Channeliser final : public FrontEnd {
public:
    static constexpr int most_lanes = 4;

    /// All are in cycles a symbol.
    struct Search {
        double reach;             ///< of the carrier, either way
        double narrowest, widest; ///< half the signal's width
        double least_spacing;     ///< between two signals
        bool keyed = false;       ///< the signal is direct FSK
        bool filtered = false;    ///< noise may fill little more of the band than the signal does
    };

    Channeliser(const Stream& iq, Search search, int lanes);

    std::deque<Lane>& lanes() { return d_lanes; }
    void update() override;

private:
    void find_signals();
    bool holds_one_symbol(const Lane& lane) const;
    std::pair<int, int> bins_of(const Band& band) const;
    double now() const;
    double since_when(const Band& band);

    Stft d_stft;
    BandSearch d_search;
    double d_reach; ///< in bins
    std::deque<Lane> d_lanes;
    std::deque<Samples> d_spectra;
    std::deque<std::vector<float>> d_means; ///< the power spectra of the last searches
    std::vector<double> d_since;            ///< Band::since for each bin
    std::vector<double> d_found;            ///< when each last lay in a band
    Index d_frame = 0;
};

} // namespace gr::leolink::dsp
