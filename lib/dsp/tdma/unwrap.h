#pragma once

#include "dsp/tdma/burst.h"

namespace gr::leolink::dsp {

/// A frequency, as far as it is known.
struct Slope {
    double hz;
    double variance;
};

/// Takes out the jumps by multiples of 1/M cycle that a phase detector makes inside a burst,
/// wherever noise cannot account for them.
///
/// Wrapped phases show their frequency only up to aliases. `expected` chooses among those.
/// The model's jitter is added to the sigmas first.
void unwrap(BurstRows& burst, const PhaseModel& model, Slope expected);

} // namespace gr::leolink::dsp
