#pragma once

#include "dsp/basics.h"

namespace gr::leolink::dsp {

/// Where a signal lies in a spectrum. The unit is a bin, unless stated.
struct Band {
    double centre;
    double half_width;
    double spread;     ///< rms distance of its power from the centre
    double prominence; ///< how far it stands out, in standard deviations of noise
};

struct BandSearch {
    int first_usable, last_usable; ///< the bins that hold the radio's noise
    int first_centre, last_centre;
    int narrowest, widest; ///< half widths
};

/// The band that stands out most from the noise in the sum of some power spectra.
Band find_band(const std::vector<float>& spectrum, int averaged, const BandSearch& search);

} // namespace gr::leolink::dsp
