#pragma once

#include "dsp/fft.h"

#include <deque>

namespace gr::leolink::dsp {

/// Says where there are signals in a wide band, by their energy alone.
class Scanner {
public:
    /// A signal is about `width_hz` wide, and is looked for over `span_s`.
    Scanner(double sample_rate, Index block_size, double width_hz, double span_s);

    /// Takes one block. Returns the signals' frequencies, the strongest first.
    std::vector<double> push(const Sample* block);

private:
    std::vector<double> signals_in(const std::vector<float>& spectrum) const;

    double d_rate;
    Fft d_fft;
    Index d_frames;     ///< in a block
    int d_half_width;   ///< in bins
    std::size_t d_span; ///< in blocks
    std::vector<float> d_window;
    std::deque<std::vector<float>> d_spectra; ///< of power, one for each block
    Index d_blocks = 0;
};

} // namespace gr::leolink::dsp
