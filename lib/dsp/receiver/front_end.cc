#include "dsp/receiver/front_end.h"

namespace gr::leolink::dsp {

namespace {

/// Frames whose spectra are averaged around each one. More finds weaker signals, and delays all.
constexpr int frames_each_side = 12;
constexpr int frames_between_searches = 4;

constexpr double narrowest_fm_hz = 2800, widest_fm_hz = 8800; ///< either side of the carrier

/// The delay, in cycles of the signal's rms deviation, at which the product is strongest.
constexpr double delay_cycles = 0.2;

} // namespace

Downconverter::Band tone_band(const Modem& modem)
{
    const double pass_hz = spacing_hz(modem) / 2 + 0.585 * modem.baud;
    return {centre_hz(modem), pass_hz, pass_hz + 0.29 * modem.baud};
}

double noise_bandwidth(const Downconverter::Band& band, double baud)
{
    return (1.2 * band.pass_hz + 0.8 * band.stop_hz) / baud;
}

IqFrontEnd::IqFrontEnd(const ReceiverSettings& settings, const Stream& iq)
    : d_signal(settings.signal), d_iq(iq), d_spectra(frames_each_side, Samples(Stft::size)),
      d_filter(Stft::size), d_audio(iq.rate * settings.modem.baud, tone_rate * settings.modem.baud,
                                    tone_band(settings.modem)),
      d_tones(tone_rate, noise_bandwidth(tone_band(settings.modem), settings.modem.baud))
{
    const double usable_hz = 0.43 * iq.bandwidth * settings.modem.baud;
    const double bin_hz = iq.rate * settings.modem.baud / Stft::size;
    const auto bins = [&](double hz) { return static_cast<int>(std::lround(hz / bin_hz)); };
    const int middle = Stft::size / 2;
    const int reach = bins(std::min(carrier_search_hz + 500, usable_hz));
    const int fsk = bins(spacing_hz(settings.modem) / 2 + settings.modem.baud / 3);
    const bool fm = d_signal == Signal::fm;
    d_search = {
        middle - bins(usable_hz), middle + bins(usable_hz),         middle - reach,
        middle + reach,           fm ? bins(narrowest_fm_hz) : fsk, fm ? bins(widest_fm_hz) : fsk};
    d_fsk_half_width = 1.04 * d_tones.bandwidth / 2 * settings.modem.baud / bin_hz;
}

void IqFrontEnd::update()
{
    for (Samples spectrum; d_analysis.analyse(d_iq, spectrum);)
        take(std::move(spectrum));
    d_tones.forget_old();
    d_places.forget_before(d_tones.samples.begin() * (d_iq.rate / tone_rate) / Stft::hop);
}

Carrier IqFrontEnd::carrier_of(Symbols frame) const
{
    frame.resize(std::min<std::size_t>(frame.size(), carrier_symbols));
    if (d_signal == Signal::fsk) {
        std::vector<double> cycles =
            unwrapped_phases(d_tones.read(frame, tone_rate, tone_filter()), tone_rate);
        double keyed = 0;
        for (std::size_t k = 0; k < frame.size(); keyed += frame[k++].deviation())
            cycles[k] -= keyed + frame[k].deviation() / 2;
        return measure_carrier(frame, cycles);
    }

    // The tones swing an FM carrier as far one way as the other, so they can stay in.
    const Place place = place_at(frame[frame.size() / 2].start);
    for (Symbol& symbol : frame)
        symbol.carrier = place.centre;
    const double edge = place.half_width / d_iq.rate;
    const SincFilter filter(0.85 * edge, 1.35 * edge, 50);
    return measure_carrier(frame, unwrapped_phases(d_iq.read(frame, d_iq.rate, filter), d_iq.rate));
}

IqFrontEnd::Place IqFrontEnd::place_at(double time) const
{
    const auto frame = static_cast<Index>(time * d_iq.rate / Stft::hop);
    return d_places[std::clamp(frame, d_places.begin(), d_places.end() - 1)];
}

void IqFrontEnd::take(Samples spectrum)
{
    d_spectra.push_back(std::move(spectrum));
    if (d_spectra.size() <= 2 * frames_each_side)
        return;
    if (d_places.end() % frames_between_searches == 0)
        find_signal();
    d_places.push(d_place);
    demodulate(d_spectra[frames_each_side]);
    d_spectra.pop_front();
}

void IqFrontEnd::find_signal()
{
    std::vector<float> mean(Stft::size);
    for (const Samples& spectrum : d_spectra)
        for (int bin = 0; bin < Stft::size; ++bin)
            mean[bin] += power(spectrum[bin]);
    const Band band = find_band(mean, d_search);
    d_place.centre = Stft::frequency(band.centre) * d_iq.rate;
    d_place.half_width = band.half_width / Stft::size * d_iq.rate;

    // For FM the filter also advances the signal by half the delay, and its conjugate retards it.
    const bool fm = d_signal == Signal::fm;
    const double half_width = fm ? band.half_width : d_fsk_half_width;
    const double advance = fm ? delay_cycles / band.spread / 2 : 0;
    for (int bin = 0; bin < Stft::size; ++bin) {
        const double inside = 4 * (1 - std::abs(bin - band.centre) / half_width) + 0.5;
        d_filter[bin] = inside <= 0 ? 0
                                    : static_cast<float>(std::min(inside, 1.0)) *
                                          phasor(advance * (bin - band.centre));
    }
}

void IqFrontEnd::demodulate(const Samples& spectrum)
{
    Samples filtered(Stft::size);
    for (int bin = 0; bin < Stft::size; ++bin)
        filtered[bin] = spectrum[bin] * d_filter[bin];
    const Samples ahead = d_ahead.synthesise(filtered);

    if (d_signal == Signal::fsk) {
        for (const Sample x : ahead)
            if (d_filtered++ % (d_iq.rate / tone_rate) == 0)
                d_tones.samples.push(x);
        return;
    }
    for (int bin = 0; bin < Stft::size; ++bin)
        filtered[bin] = spectrum[bin] * std::conj(d_filter[bin]);
    const Samples behind = d_behind.synthesise(filtered);
    std::vector<float> audio(ahead.size());
    for (std::size_t n = 0; n < audio.size(); ++n)
        audio[n] = (ahead[n] * std::conj(behind[n])).imag();
    d_audio.push(audio.data(), audio.size(), d_tones.samples);
}

} // namespace gr::leolink::dsp
