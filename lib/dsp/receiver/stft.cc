#include "dsp/receiver/stft.h"

namespace gr::leolink::dsp {

Stft::Stft() : d_tail(hop)
{
    for (int n = 0; n < size; ++n)
        d_window.push_back((n % 2 ? -1 : 1) * std::sin(pi * (n + 0.5) / size));
}

bool Stft::analyse(const Stream& stream, Samples& spectrum)
{
    if (stream.samples.end() < (d_frame + 1) * hop)
        return false;
    Samples frame = stream.copy((d_frame++ - 1) * hop, size);
    for (int n = 0; n < size; ++n)
        frame[n] *= d_window[n];
    spectrum.resize(size);
    d_fft.fwd(spectrum.data(), frame.data(), size);
    return true;
}

Samples Stft::synthesise(const Samples& spectrum)
{
    Samples frame(size);
    d_fft.inv(frame.data(), spectrum.data(), size);
    for (int n = 0; n < hop; ++n) {
        frame[n] = frame[n] * d_window[n] + d_tail[n];
        d_tail[n] = frame[hop + n] * d_window[hop + n];
    }
    frame.resize(d_frame++ > 0 ? hop : 0);
    return frame;
}

} // namespace gr::leolink::dsp
