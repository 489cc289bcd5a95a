// Finding the frequency of bursts, anywhere in the band.
//
// The matched filter's power, added over some periods, is mapped against start and frequency. Its
// peaks are candidates, unless they lie on the skirt of a stronger one. The meter then follows each
// through the periods, and the first whose bursts are too coherent for noise is the carrier.
#pragma once

#include "dsp/tdma/carrier_follower.h"

namespace gr::leolink::dsp {

struct SearchRange {
    double centre_hz; ///< a carrier near here is preferred to a somewhat stronger one further off
    double reach_hz;
    double lowest_hz; ///< of the band, which is a sample rate wide
};

struct FoundCarrier {
    Index start; ///< of the bursts, in the stretches
    CarrierFollower follower;
    double log_odds = 0; ///< against noise
};

/// `stretches` are of one length and a period apart. The first is that of `first_slot`.
std::optional<FoundCarrier> find_carrier(const BurstMeter& meter,
                                         const std::vector<Samples>& stretches,
                                         const SearchRange& range, Index first_slot);

/// Is one account of the same samples better than another by more than chance makes it?
bool is_far_better(double log_odds, double than);

/// Do the stretches match the patterns far better near that carrier with I and Q swapped? A mirror
/// image can half match, at a wrong frequency: that of MSK does, a quarter of the symbol rate away.
bool is_mirror_image(const BurstMeter& meter, std::vector<Samples> stretches,
                     const FoundCarrier& found, Index first_slot);

/// Where bursts at this frequency show most strongly in the stretches.
Index find_start(const BurstMeter& meter, const std::vector<Samples>& stretches, double hz);

} // namespace gr::leolink::dsp
