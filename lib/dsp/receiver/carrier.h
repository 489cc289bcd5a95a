#pragma once

#include "dsp/receiver/symbol.h"

namespace gr::leolink::dsp {

struct Carrier {
    double frequency;
    double sigma;
};

/// The carrier at the start of symbol `first`, from the symbols' `phases` against Symbol::carrier.
///
/// It fits a line to the frequencies of short runs. The standard deviation comes from their
/// scatter, so it includes phase noise and whatever else the detector's model leaves out.
Carrier measure_carrier(const Symbols& symbols, const Samples& phases, int first, int last);

} // namespace gr::leolink::dsp
