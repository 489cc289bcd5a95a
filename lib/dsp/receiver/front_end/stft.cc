#include "dsp/receiver/front_end/stft.h"

namespace gr::leolink::dsp {

namespace {

/// Its signs alternate, which puts zero in the middle bin.
std::vector<float> sine_window(int size)
{
    std::vector<float> window(size);
    for (int n = 0; n < size; ++n)
        window[n] = (n % 2 ? -1 : 1) * std::sin(pi * n / size);
    return window;
}

} // namespace

Stft::Stft(const Stream& stream, int size)
    : d_stream(stream), d_fft(size), d_window(sine_window(size))
{
}

Samples Stft::spectrum(Index frame)
{
    const Index first = (frame - 1) * (size() / 2);
    if (d_stream.silent(first, size()))
        return {};
    Samples samples = d_stream.copy(first, size());
    std::transform(samples.begin(), samples.end(), d_window.begin(), d_fft.input(),
                   [scale = 1.0F / size()](Sample x, float w) { return x * (w * scale); });
    std::copy_n(d_fft.transform(), size(), samples.begin());
    return samples;
}

InverseStft::InverseStft(int size) : d_fft(size, Fft::backward), d_window(sine_window(size)) {}

Samples InverseStft::push(const Samples& spectrum)
{
    const std::size_t hop = d_fft.size() / 2;
    Samples out = std::exchange(d_tail, Samples(hop));
    if (spectrum.empty())
        return out;
    std::copy(spectrum.begin(), spectrum.end(), d_fft.input());
    const Sample* frame = d_fft.transform();
    for (std::size_t n = 0; n < out.size(); ++n)
        out[n] += frame[n] * d_window[n];
    for (std::size_t n = 0; n < hop; ++n)
        d_tail[n] = frame[hop + n] * d_window[hop + n];
    return out;
}

} // namespace gr::leolink::dsp
