#pragma once

#include "dsp/basics.h"

#include <memory>

struct fftwf_plan_s;

namespace gr::leolink::dsp {

/// The least size from `count` on that is a product of twos, threes and fives.
inline int fast_fft_size(int count)
{
    for (;; ++count) {
        int rest = count;
        for (const int factor : {2, 3, 5})
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return count;
    }
}

/// A discrete Fourier transform of any one size, by FFTW, with its own input and output.
/// Neither direction scales.
class Fft {
public:
    enum Direction { forward, backward };

    explicit Fft(int size, Direction direction = forward);

    int size() const { return d_size; }

    /// Zeros at first. A transform leaves it as it was.
    Sample* input() { return d_samples.get(); }

    /// Returns the output, which holds until the next call.
    const Sample* transform();

private:
    int d_size;
    std::unique_ptr<Sample, void (*)(void*)> d_samples; ///< the input, then the output
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::leolink::dsp
