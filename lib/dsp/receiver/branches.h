// The branches that modes choose from. Frequencies are in cycles a symbol.
#pragma once

#include "dsp/receiver/branch.h"
#include "dsp/receiver/front_end/channeliser.h"

namespace gr::leolink::dsp {

/// Tones around `centre` on the FM carrier that `channel` follows, read from the IQ itself.
Branch fm_branch(const Lane& channel, double centre, double baud, Steadiness carrier);

/// Coherent and noncoherent, for audio tones around `centre` that have been moved to zero.
/// `channel` is the FM signal that they were taken from, if any.
std::vector<Branch> tone_branches(const Stream& tones, double centre, const Lane* channel);

/// The same for a carrier that is keyed directly.
std::vector<Branch> fsk_branches(const Stream& tones, const Stream& iq, double baud,
                                 Steadiness carrier);

/// The two levels that a discriminator makes of such a carrier, of any index.
Branch baseband_branch(const Stream& levels, const Lane* channel);

} // namespace gr::leolink::dsp
