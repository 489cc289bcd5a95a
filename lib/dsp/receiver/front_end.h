#pragma once

#include "dsp/afsk/modem.h"
#include "dsp/downconverter.h"
#include "dsp/receiver/band_finder.h"
#include "dsp/receiver/carrier.h"
#include "dsp/receiver/stft.h"

#include <deque>

namespace gr::leolink::dsp {

constexpr double carrier_search_hz = 12'000; ///< either side of where the user expects it

/// The filter that turns audio into a stream of tones. It stops hum and sub-audible tones.
Downconverter::Band tone_band(const Modem& modem);

/// The noise bandwidth of a filter, in cycles a symbol.
double noise_bandwidth(const Downconverter::Band& band, double baud);

/// Finds the signal in an IQ stream, and keeps a stream of tones from it.
///
/// Direct FSK is only filtered and decimated, which leaves its carrier where it is (aliased).
/// FM is filtered to its own width and multiplied by a delayed copy. Unlike a discriminator that
/// has no limiter and so no threshold: it degrades gently, and bursts can still be sighted where
/// only FmDetector can read them.
class IqFrontEnd {
public:
    IqFrontEnd(const ReceiverSettings& settings, const Stream& iq);

    /// Takes in what is new in the IQ stream.
    void update();

    const Stream& iq() const { return d_iq; }
    const Stream& tones() const { return d_tones; }

    /// The centre of the signal's spectrum around a time.
    double carrier_at(double time) const { return place_at(time).centre; }

    /// The carrier at the start of a frame, from the phase that the signal gains during it.
    Carrier carrier_of(Symbols frame) const;

private:
    /// Where the signal lies, in cycles a symbol.
    struct Place {
        float centre;
        float half_width;
    };

    Place place_at(double time) const;
    void take(Samples spectrum);
    void find_signal();
    void demodulate(const Samples& spectrum);

    Signal d_signal;
    const Stream& d_iq;
    BandSearch d_search;
    double d_fsk_half_width;
    Stft d_analysis, d_ahead, d_behind;
    std::deque<Samples> d_spectra;
    Samples d_filter;
    Place d_place{};
    History<Place> d_places; ///< for each frame of the STFT
    Index d_filtered = 0;    ///< IQ samples so far
    Downconverter d_audio;
    Stream d_tones;
};

} // namespace gr::leolink::dsp
