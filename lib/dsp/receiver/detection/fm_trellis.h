#pragma once

#include "dsp/receiver/detection/detector.h"
#include "dsp/receiver/detection/fm_shape.h"

namespace gr::leolink::dsp {

/// How long each survivor's two references remember.
struct FmMemory {
    float tone; ///< a forgetting factor
    PhaseLoop carrier;
};

/// The Viterbi search over the FM waveform itself.
///
/// Each survivor tracks two phases, the tone's and the carrier's. Survivors merge when their last
/// levels and their tone's phase agree, and those far behind the best are dropped. At every symbol
/// the best one may also jump to any tone phase at a price, which both acquires that phase and
/// follows transmitters whose tone generator stumbles.
///
/// Sets the symbols' levels and phases.
Alternatives search_fm(Symbols& symbols, const Samples& samples, const FmShape& shape,
                       FmMemory memory, Effort effort);

} // namespace gr::leolink::dsp
