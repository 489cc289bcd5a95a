#pragma once

#include "dsp/receiver/acquisition/acquisition.h"

#include <array>

namespace gr::leolink::dsp {

/// How well a symbol would start at each sample of a window.
using Fits = std::array<float, Acquisition::window * tone_rate>;

/// The strongest lines in the spectrum of the fits, the strongest first. They peak once a symbol,
/// so a line's frequency is the baud and its phase the timing. Times count from the window's start.
///
/// Bauds from 7.5 % below to 5 % above the nominal one are searched: 1110 to 1262 for 1200.
std::vector<Candidate> find_clocks(const Fits& fits);

} // namespace gr::leolink::dsp
