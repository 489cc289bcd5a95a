#include "dsp/receiver/front_end/channeliser.h"

namespace gr::leolink::dsp {

namespace {

constexpr int hop_symbols = Tap::frame_symbols / 2;

/// Frames whose spectra are averaged around each one. More finds weaker signals, and delays all.
constexpr int frames_each_side = 9;
constexpr int frames_between_searches = 3; ///< more is cheaper, and finds a burst's edges later

/// A band must stand out this far, in standard deviations of noise. Lower costs time on noise,
/// which reaches about 5. The weakest burst that decodes has about 15.
constexpr double least_prominence = 6;

constexpr double usable_share = 0.43; ///< of a stream's bandwidth, either way, that is flat

LEOLINK_VECTORISED void add_power(const Samples& spectrum, float* sums)
{
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin)
        sums[bin] += power(spectrum[bin]);
}

} // namespace

Channeliser::Channeliser(const Stream& iq, Search search)
    : d_iq(iq), d_stft(iq, iq.rate * Tap::frame_symbols), d_spectra(frames_each_side)
{
    const auto bins = [](double f) {
        return static_cast<int>(std::lround(f * Tap::frame_symbols));
    };
    const int middle = d_stft.size() / 2, usable = bins(usable_share * iq.bandwidth);
    const int reach = std::min(bins(search.reach), usable);
    d_search = {middle - usable, middle + usable,        middle - reach,
                middle + reach,  bins(search.narrowest), bins(search.widest)};
}

const Stream& Channeliser::add(std::unique_ptr<Tap> tap)
{
    return d_taps.emplace_back(std::move(tap))->stream;
}

void Channeliser::update()
{
    for (; d_frame < d_stft.frames(); ++d_frame) {
        d_spectra.push_back(d_stft.spectrum(d_frame));
        if (d_spectra.size() <= 2 * frames_each_side)
            continue;
        if (d_bands.end() % frames_between_searches == 0)
            find_signal();
        d_bands.push(d_band);
        const Samples none;
        for (const auto& tap : d_taps)
            tap->take(d_band.prominence > least_prominence ? d_spectra[frames_each_side] : none,
                      d_band);
        d_spectra.pop_front();
    }
    d_bands.forget_before(d_bands.end() - history_symbols / hop_symbols);
}

Band Channeliser::band_at(double time) const
{
    const auto frame = static_cast<Index>(time / hop_symbols);
    const Band& band = d_bands[std::clamp(frame, d_bands.begin(), d_bands.end() - 1)];
    constexpr double bin = 1.0 / Tap::frame_symbols;
    return {(band.centre - d_stft.size() / 2.0) * bin, band.half_width * bin, band.spread * bin,
            band.prominence};
}

void Channeliser::find_signal()
{
    d_band.prominence = 0;
    if (std::all_of(d_spectra.begin(), d_spectra.end(), [](auto& s) { return s.empty(); }))
        return;
    std::vector<float> mean(d_stft.size());
    for (const Samples& spectrum : d_spectra)
        add_power(spectrum, mean.data());
    d_band = find_band(mean, d_spectra.size(), d_search);
}

} // namespace gr::leolink::dsp
