#pragma once

#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/detection/tone_shape.h"

namespace gr::leolink::dsp {

/// The Viterbi search over keyed tones of unknown phase, given their whitened samples.
///
/// A state is the last few levels, and its survivor carries its own phase reference z: the sum
/// of its correlations c so far, with a forgetting factor. So the modulation index need not be
/// rational, and the phase loop has no decision delay. A branch gains
///
///     log I0(|z + c|) - log I0(|z|) - energy,  with log I0(x) ~ sqrt(x^2 + 4) - 2.
Alternatives search_tones(Symbols& symbols, const Samples& white, const ToneShape& shape,
                          PhaseLoop loop, Effort effort);

} // namespace gr::leolink::dsp
