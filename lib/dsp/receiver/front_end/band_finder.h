#pragma once

#include "dsp/basics.h"

namespace gr::leolink::dsp {

/// Where a signal lies in a spectrum. The unit is a bin, unless stated.
struct Band {
    double centre;
    double half_width;
    double spread;     ///< rms distance of its power from the centre
    double prominence; ///< how far it stands out, in standard deviations of noise
    double since = 0;  ///< the time at which its signal began, or last grew much stronger
};

struct BandSearch {
    int first_usable, last_usable; ///< the bins that hold the radio's noise
    int narrowest, widest;         ///< half widths
    int least_spacing;             ///< between two signals
    bool keyed = false;            ///< the signal is direct FSK
    bool filtered = false;         ///< noise may fill little more of the bins than the signal does
};

/// The bands that may each hold one signal, in the sum of some power spectra.
///
/// First comes the one that stands out most from the noise. Where valleys cut the spectrum into
/// several humps, each of those follows, and so does any like pair of them as one: a spectrum
/// cannot tell two signals from the two halves of a widely keyed one.
std::vector<Band> find_bands(const std::vector<float>& spectrum, int averaged,
                             const BandSearch& search);

} // namespace gr::leolink::dsp
