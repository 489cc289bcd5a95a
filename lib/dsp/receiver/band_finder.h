#pragma once

#include "dsp/basics.h"

namespace gr::leolink::dsp {

/// Where a signal lies in a spectrum, in bins.
struct Band {
    double centre;
    double half_width;
    double spread; ///< rms distance of its power from the centre
};

struct BandSearch {
    int first_usable, last_usable; ///< the bins that hold the radio's noise
    int first_centre, last_centre;
    int narrowest, widest; ///< half widths
};

/// The band that stands out most from the noise in a power spectrum.
Band find_band(const std::vector<float>& spectrum, const BandSearch& search);

} // namespace gr::leolink::dsp
