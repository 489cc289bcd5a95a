#include "dsp/receiver/front_end/channeliser.h"

#include <numeric>

namespace gr::leolink::dsp {

namespace {

constexpr int hop_symbols = Tap::frame_symbols / 2;

/// Frames whose spectra are averaged around each one. More finds weaker signals, and delays all.
constexpr int frames_each_side = 9;
constexpr int frames_between_searches = 3; ///< more is cheaper, and finds a burst's edges later

/// A band must stand out this far, in standard deviations of noise. Lower costs time on noise,
/// which reaches about 5. The weakest burst that decodes has about 15.
constexpr double least_prominence = 6;

// A signal is a new one if its band has gained so many standard deviations of power since one of
// the last searches. Fewer tell bursts apart across a shorter pause, and take more fades for
// pauses.
constexpr double rise_sigmas = 7;
constexpr std::size_t searches_remembered = 7;
constexpr double pause_symbols = 1024; ///< it is new too after so many of a bare carrier

/// A lane stays open for a while on a line that has this share of its band's power.
constexpr float share_of_a_line = 0.2F;

LEOLINK_VECTORISED void add_power(const Samples& spectrum, float* sums)
{
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin)
        sums[bin] += power(spectrum[bin]);
}

} // namespace

const Stream& Lane::add(std::unique_ptr<Tap> tap)
{
    return d_taps.emplace_back(std::move(tap))->stream;
}

Band Lane::band_at(double time) const
{
    const auto frame = static_cast<Index>(time / hop_symbols);
    const Band& band = d_bands[std::clamp(frame, d_bands.begin(), d_bands.end() - 1)];
    constexpr double bin = 1.0 / Tap::frame_symbols;
    return {band.centre * bin - d_iq.rate / 2.0, band.half_width * bin, band.spread * bin,
            band.prominence, band.since};
}

Channeliser::Channeliser(const Stream& iq, Search search, int lanes)
    : d_stft(iq, iq.rate * Tap::frame_symbols), d_reach(search.reach * Tap::frame_symbols),
      d_spectra(frames_each_side), d_since(d_stft.size()), d_found(d_stft.size())
{
    const auto bins = [](double f) {
        return static_cast<int>(std::lround(f * Tap::frame_symbols));
    };
    const int middle = d_stft.size() / 2,
              usable = std::min(bins(flat_share * iq.bandwidth), middle - 1);
    d_search = {middle - usable,
                middle + usable,
                std::min(bins(search.narrowest), usable),
                std::min(bins(search.widest), usable),
                bins(search.least_spacing),
                search.keyed,
                search.filtered};
    const double narrowest = d_search.narrowest;
    while (lanes-- > 0)
        d_lanes.emplace_back(iq).d_band = {double(middle), narrowest, narrowest / 2, 0};
}

void Channeliser::update()
{
    const Samples none;
    for (; d_frame < d_stft.frames(); ++d_frame) {
        d_spectra.push_back(d_stft.spectrum(d_frame));
        if (d_spectra.size() <= 2 * frames_each_side)
            continue;
        if ((d_frame - frames_each_side) % frames_between_searches == 0)
            find_signals();
        for (Lane& lane : d_lanes) {
            lane.d_bands.push(lane.d_band);
            lane.d_bands.forget_before(lane.d_bands.end() - history_symbols / hop_symbols);
            for (const auto& tap : lane.d_taps)
                tap->take(lane.d_band.prominence > 0 ? d_spectra[frames_each_side] : none,
                          lane.d_band);
        }
        d_spectra.pop_front();
    }
}

double Channeliser::now() const { return (d_frame - frames_each_side) * hop_symbols; }

std::pair<int, int> Channeliser::bins_of(const Band& band) const
{
    return {std::max<int>(band.centre - 1.3 * band.half_width, 0),
            std::min<int>(band.centre + 1.3 * band.half_width + 1, d_stft.size())};
}

/// A long run of one symbol is a bare line, which is no band.
bool Channeliser::holds_one_symbol(const Lane& lane) const
{
    const std::vector<float>& mean = d_means.back();
    if (lane.d_band.prominence == 0 || mean.empty() || now() > lane.d_keyed_at + longest_run)
        return false;
    // A carrier that is only switched on shows a band for as long as that edge is in the average.
    if (lane.d_keyed_at - lane.d_opened_at <= 2 * frames_each_side * hop_symbols)
        return false;
    const auto [first, last] = bins_of(lane.d_band);
    const auto from = mean.begin() + first, to = mean.begin() + last;
    return *std::max_element(from, to) > share_of_a_line * std::reduce(from, to);
}

/// It is kept by frequency, as a voice's band comes and goes, and moves from lane to lane.
double Channeliser::since_when(const Band& band)
{
    const int first = bins_of(band).first, last = bins_of(band).second, middle = (first + last) / 2;
    const auto power_in = [&](const std::vector<float>& mean) {
        return mean.empty() ? 0 : std::reduce(mean.begin() + first, mean.begin() + last);
    };
    const double rise = 1 + rise_sigmas / std::sqrt((last - first) * d_spectra.size());
    const auto weaker = [&, latest = power_in(d_means.back())](auto& mean) {
        return latest > rise * power_in(mean);
    };
    if (now() > d_found[middle] + pause_symbols ||
        std::any_of(d_means.begin(), d_means.end(), weaker))
        std::fill(d_since.begin() + first, d_since.begin() + last, now());
    std::fill(d_found.begin() + first, d_found.begin() + last, now());
    return d_since[middle];
}

void Channeliser::find_signals()
{
    std::vector<Band> bands;
    if (d_means.size() > searches_remembered)
        d_means.pop_front();
    std::vector<float>& mean = d_means.emplace_back();
    if (std::any_of(d_spectra.begin(), d_spectra.end(), [](auto& s) { return !s.empty(); })) {
        mean.resize(d_stft.size());
        for (const Samples& spectrum : d_spectra)
            add_power(spectrum, mean.data());
        for (Band& band : find_bands(mean, d_spectra.size(), d_search)) {
            if (band.prominence > least_prominence && bands.size() < d_lanes.size() &&
                std::abs(band.centre - d_stft.size() / 2.0) <= d_reach) {
                band.since = since_when(band);
                bands.push_back(band);
            }
        }
    }

    // The band and busy lane that agree best are paired first. New bands take the first free lanes.
    std::vector<Lane*> free;
    free.reserve(d_lanes.size());
    for (Lane& lane : d_lanes)
        free.push_back(&lane);
    while (!bands.empty()) {
        std::tuple<double, std::size_t, std::size_t> best{HUGE_VAL, 0, 0};
        for (std::size_t b = 0; b < bands.size(); ++b) {
            for (std::size_t l = 0; l < free.size(); ++l) {
                const Band &now = bands[b], &before = free[l]->d_band;
                const double apart = std::abs(now.centre - before.centre);
                if (before.prominence > 0 && apart < std::max(now.half_width, before.half_width))
                    best = std::min(best,
                                    {apart + std::abs(now.half_width - before.half_width), b, l});
            }
        }
        const auto [distance, b, l] = best;
        if (free[l]->d_band.prominence == 0)
            free[l]->d_opened_at = now();
        free[l]->d_band = bands[b];
        free[l]->d_keyed_at = now();
        free.erase(free.begin() + l);
        bands.erase(bands.begin() + b);
    }
    for (Lane* lane : free)
        if (!holds_one_symbol(*lane))
            lane->d_band.prominence = 0;
}

} // namespace gr::leolink::dsp
