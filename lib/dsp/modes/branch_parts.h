// What the branches of several modulations share. Frequencies are in cycles a symbol.
#pragma once

#include "dsp/receiver/branch.h"

namespace gr::leolink::dsp {

constexpr float only_sure = HUGE_VALF; ///< a Branch::least_coherence that no candidate has
constexpr float least_tone_coherence = 0.64F;

/// The rms error of a candidate's tones. A larger one pulls in from further off, and lets noise
/// pull too.
constexpr double centre_sigma = 0.04;

/// The rms rate of Doppler in low orbit.
inline double drift_sigma(double baud) { return 120 / square(baud); }

/// A candidate, with the errors that acquisition leaves.
SyncState prior_of(const Candidate& seen, double drift_sigma);

Symbols start_of(const Symbols& frame, std::size_t most = carrier_symbols);

/// The carrier whose phase a detector has followed.
Carrier followed_carrier(const Symbols& frame, Detector& detector);

/// The phases, in cycles, of a signal through a filter of its own width. Sets the symbols' carrier.
std::vector<double> channel_phases(Symbols& frame, const Stream& iq, const Band& band);

} // namespace gr::leolink::dsp
