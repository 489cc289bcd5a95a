#pragma once

#include "dsp/receiver/acquisition/acquisition.h"

#include <array>

namespace gr::leolink::dsp {

/// How well a symbol would start at each sample of a window.
using Fits = std::array<float, Acquisition::window * tone_rate>;

/// How far a transmitter's baud may be from the nominal one.
enum class Clock {
    loose,   ///< 7.5 % below to 5 % above, as AFSK is sent: 1110 to 1262 for 1200
    crystal, ///< the same, but within 0.5 % a line is believed however weak it is
};

/// The strongest lines in the spectrum of the fits, the strongest first. They peak once a symbol,
/// so a line's frequency is the baud and its phase the timing. Times count from the window's start.
std::vector<Candidate> find_clocks(const Fits& fits, Clock clock);

} // namespace gr::leolink::dsp
