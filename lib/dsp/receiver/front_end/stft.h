// The short-time Fourier transform and its inverse, with sine windows that overlap by half.
// Frame f is centred on sample f * size / 2, and its spectrum has zero in the middle bin.
#pragma once

#include "dsp/fft.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

class Stft {
public:
    Stft(const Stream& stream, int size);

    int size() const { return d_fft.size(); }

    /// How many frames the stream holds.
    Index frames() const { return d_stream.samples.end() / (size() / 2); }

    /// A frame's spectrum. It is empty if the frame holds only zeros.
    Samples spectrum(Index frame);

private:
    const Stream& d_stream;
    Fft d_fft;
    std::vector<float> d_window;
};

class InverseStft {
public:
    explicit InverseStft(int size);

    /// Adds a frame, and returns the samples between the last one's centre and its own.
    /// The spectrum may be empty, for zeros.
    Samples push(const Samples& spectrum);

private:
    Fft d_fft;
    std::vector<float> d_window;
    Samples d_tail;
};

} // namespace gr::leolink::dsp
