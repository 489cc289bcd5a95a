#pragma once

#include "dsp/history.h"
#include "dsp/receiver/symbol.h"
#include "dsp/sinc.h"

#include <limits>

namespace gr::leolink::dsp {

/// Complex samples at a whole number for each nominal symbol, kept for `history_symbols`.
struct Stream {
    Stream(int samples_per_symbol, double noise_bandwidth)
        : rate(samples_per_symbol), bandwidth(noise_bandwidth)
    {
    }

    /// The time up to which there are samples.
    double end() const { return static_cast<double>(samples.end()) / rate; }

    /// Samples from `first` on, with zeros outside what is kept.
    Samples copy(Index first, Index count) const;

    /// Whether all of those are zeros.
    bool silent(Index first, Index count) const;

    /// Takes the symbols' carrier off, and reads each symbol at `points` evenly spread times.
    Samples read(const Symbols& symbols, int points, const SincFilter& filter) const;

    void append(const Samples& more);
    void forget_old();

    int rate;
    double bandwidth; ///< of the filter that made it
    History<Sample> samples;

private:
    Index d_looked = 0, d_sounds_until = std::numeric_limits<Index>::min();
};

/// The share of a stream's sample rate, either way, in which its band is flat.
constexpr double flat_share = 0.43;

constexpr int tone_rate = 4; ///< samples a symbol in a stream of tones

/// Interpolates a stream of tones.
const SincFilter& tone_filter();

} // namespace gr::leolink::dsp
