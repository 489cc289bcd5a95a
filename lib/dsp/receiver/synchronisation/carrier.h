#pragma once

#include "dsp/receiver/symbol.h"

namespace gr::leolink::dsp {

struct Carrier {
    double frequency;
    double sigma;
    double more_spacing = 0; ///< of FSK's tones, beyond Symbol::h
};

/// A carrier is measured over at most this many symbols. Over more, Doppler is not a straight line.
constexpr int carrier_symbols = 1024;

/// The carrier at the start of the symbols, from their `phases` against Symbol::carrier.
///
/// It fits a line to the frequencies of short runs. The standard deviation comes from their
/// scatter, so it includes phase noise and whatever else the detector's model leaves out.
Carrier measure_carrier(const Symbols& symbols, const Samples& phases);

/// The same from phases that are unwrapped and in cycles.
Carrier measure_carrier(const Symbols& symbols, const std::vector<double>& cycles);

/// The mean unwrapped phase, in cycles, of each symbol of `points` samples.
std::vector<double> unwrapped_phases(const Samples& samples, int points);

/// A detector that follows the phase from symbol to symbol knows each tone of FSK only to whole
/// cycles a symbol. This finds those cycles from the spectrum of each level's symbols, and puts
/// the carrier right. `samples` are `points` for each symbol, mixed down by Symbol::carrier.
Carrier with_whole_cycles(Carrier carrier, const Symbols& symbols, const Samples& samples,
                          int points);

} // namespace gr::leolink::dsp
