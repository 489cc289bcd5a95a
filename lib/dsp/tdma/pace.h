// Whether the bursts keep the pace that the sample rate, the period and the format say.
//
// A wrong sample rate scales every frequency, and the phases stitch as well as ever. It shows only
// in what the signal times by itself: its period, its symbols and its patterns.
#pragma once

#include "dsp/tdma/carrier_search.h"

namespace gr::leolink::dsp {

/// Throws std::invalid_argument, with the rate that would fit, if the samples plainly keep another
/// pace. They span the periods in which a search of `range` has found the carrier.
void check_pace(const BurstMeter& meter, const Samples& samples, double period_s,
                const SearchRange& range, const FoundCarrier& found, Index first_slot);

} // namespace gr::leolink::dsp
