#pragma once

#include "dsp/receiver/stream.h"

#include <array>
#include <optional>

namespace gr::leolink::dsp {

/// Noise gives a clock line this strong in about one window of a thousand.
constexpr float sure_clock_line = 12;

/// A first guess at a burst.
struct Sighting {
    double time; ///< a symbol boundary near the middle of the window
    double period;
    double h;
    double centre;    ///< of the tones, in the stream
    float clock_line; ///< power of the symbol clock's spectral line, against its surroundings
    float coherence;  ///< 1 for clean continuous-phase tones
};

/// Looks for keyed tones in a window of a stream, assuming nothing about what they carry.
///
/// The best match among all three-symbol patterns peaks once a symbol, so its spectrum has a line
/// that gives the baud and the timing. On that clock, sixteen small Viterbi detectors, one for
/// each guess at the two tones, run side by side, and the one that fits best gives the tones.
class Scout {
public:
    static constexpr int window = 256; ///< symbols

    explicit Scout(double nominal_h);

    /// The likeliest burst in the window that starts at symbol `first`, with tones around `centre`.
    std::optional<Sighting> look(const Stream& stream, Index first, double centre);

private:
    static constexpr int length = window * tone_rate;
    static constexpr int margin = 4 * tone_rate; ///< samples read beyond each end

    using Fits = std::array<float, length>; ///< how well a symbol would start at each sample

    void correlate(const Stream& stream, Index first, double centre);
    std::vector<Sighting> find_clocks(const Fits& fits) const;
    void find_tones(Sighting& sighting) const;

    double d_h;
    std::vector<float> d_clock_table;
    std::array<Samples, 2> d_matches; ///< with each tone, for a symbol that starts at each sample
};

} // namespace gr::leolink::dsp
