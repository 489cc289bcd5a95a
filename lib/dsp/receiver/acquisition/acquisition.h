#pragma once

#include "dsp/receiver/stream.h"

#include <optional>

namespace gr::leolink::dsp {

/// Noise gives a clock line this strong in about one window of a thousand.
constexpr float sure_clock_line = 12;

/// A first guess at a burst.
struct Candidate {
    double time; ///< a symbol boundary near the middle of the window
    double period;
    double h;
    double centre;    ///< of the signal, in the stream
    float clock_line; ///< power of the spectral line that shows it, against its surroundings
    float coherence;  ///< 1 for clean continuous-phase tones, and about 0.5 for noise
    double drift = 0; ///< of the centre, in cycles a symbol for each symbol
    bool timed =
        true; ///< false if it was found by its carrier, and its clock is little but a guess

    bool sure() const { return clock_line > sure_clock_line; }
};

/// Looks for a burst in a window of a stream, assuming nothing about what it carries.
class Acquisition {
public:
    /// In symbols. A longer one finds weaker bursts, if they fill it.
    static constexpr int window = 256;

    virtual ~Acquisition() = default;

    /// The likeliest burst in the window that starts at symbol `first`.
    virtual std::optional<Candidate> search(const Stream& stream, Index first) = 0;
};

} // namespace gr::leolink::dsp
