#pragma once

#include "dsp/receiver/stream.h"

#include <unsupported/Eigen/FFT>

namespace gr::leolink::dsp {

/// The short-time Fourier transform, with sine windows that overlap by half, and its inverse.
/// Frame f is centred on sample f * hop.
class Stft {
public:
    static constexpr int size = 1024; ///< 47 Hz a bin at 48 kS/s
    static constexpr int hop = size / 2;

    Stft();

    /// The next frame's spectrum, lowest frequency first, if the stream has all of the frame.
    bool analyse(const Stream& stream, Samples& spectrum);

    /// Adds the next frame, and returns the `hop` samples before its centre.
    Samples synthesise(const Samples& spectrum);

    /// A bin's frequency, in cycles a sample.
    static double frequency(double bin) { return bin / size - 0.5; }

private:
    Eigen::FFT<float> d_fft; ///< GNU Radio's would have to be loaded, and to plan, at every start
    std::vector<float> d_window; ///< its signs alternate, which puts zero in the middle bin
    Samples d_tail;
    Index d_frame = 0;
};

} // namespace gr::leolink::dsp
