#include "dsp/receiver/front_end/taps.h"

namespace gr::leolink::dsp {

namespace {

/// A filter's edge is this share of its half width. A steeper one would ring beyond a frame.
constexpr double edge_share = 0.25;

float gain_at(double offset, double half_width)
{
    return std::clamp((1 - std::abs(offset) / half_width) / edge_share + 0.5, 0.0, 1.0);
}

/// The bins that a filter passes.
std::pair<int, int> passed(const Samples& spectrum, double centre, double half_width)
{
    const double reach = half_width * (1 + edge_share / 2);
    return {std::max<int>(centre - reach, 0), std::min<int>(centre + reach + 1, spectrum.size())};
}

/// A limiter would add clicks to a weak signal, and the bare product carries the noise of the
/// amplitude. Half-way between them does better than either.
LEOLINK_VECTORISED void demodulate(const Sample* ahead, const Sample* behind, int count,
                                   float* audio)
{
    for (int n = 0; n < count; ++n) {
        const Sample product = ahead[n] * std::conj(behind[n]);
        audio[n] = product.imag() / std::sqrt(magnitude(product) + 1e-30F);
    }
}

} // namespace

void NarrowTap::take(const Samples& spectrum, const Band& band)
{
    const int size = stream.rate * frame_symbols;
    Samples folded(spectrum.empty() ? 0 : size);
    const double half_width = stream.bandwidth / 2 * frame_symbols / (1 - edge_share / 6);
    const int shift = size / 2 + size * spectrum.size() - spectrum.size() / 2;
    for (auto [bin, last] = passed(spectrum, band.centre, half_width); bin < last; ++bin)
        folded[(bin + shift) % size] += spectrum[bin] * gain_at(bin - band.centre, half_width);
    stream.append(d_synthesis.push(folded));
}

DelayTap::DelayTap(int iq_rate, Downconverter::Band audio, double delay_cycles)
    : Tap(audio.noise_bandwidth()), d_delay_cycles(delay_cycles), d_ahead(iq_rate * frame_symbols),
      d_behind(iq_rate * frame_symbols), d_audio(iq_rate, tone_rate, audio),
      d_filter(iq_rate * frame_symbols)
{
}

void DelayTap::take(const Samples& spectrum, const Band& band)
{
    // Once the last signal has run out of the filters, zeros need no work.
    d_silent_frames = spectrum.empty() ? d_silent_frames + 1 : 0;
    if (d_silent_frames > 1) {
        d_audio.skip(d_filter.size() / 2, stream.samples);
        stream.forget_old();
        return;
    }
    // The filter also advances the signal by half the delay, and its conjugate retards it.
    const auto [first, last] = passed(spectrum, band.centre, band.half_width);
    if (!spectrum.empty() && (band.centre != d_band.centre || band.spread != d_band.spread ||
                              band.half_width != d_band.half_width)) {
        d_band = band;
        const double advance = d_delay_cycles / band.spread / 2;
        const Sample step = phasor(advance);
        Sample turn = phasor(advance * (first - band.centre));
        for (int bin = first; bin < last; ++bin, turn *= step)
            d_filter[bin] = gain_at(bin - band.centre, band.half_width) * turn;
    }
    Samples early(spectrum.size()), late(spectrum.size());
    for (int bin = first; bin < last; ++bin) {
        early[bin] = spectrum[bin] * d_filter[bin];
        late[bin] = spectrum[bin] * std::conj(d_filter[bin]);
    }
    const Samples ahead = d_ahead.push(early), behind = d_behind.push(late);
    std::vector<float> audio(ahead.size());
    demodulate(ahead.data(), behind.data(), audio.size(), audio.data());
    d_audio.push(audio.data(), audio.size(), stream.samples);
    stream.forget_old();
}

} // namespace gr::leolink::dsp
