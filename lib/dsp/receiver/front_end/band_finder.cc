#include "dsp/receiver/front_end/band_finder.h"

#include <algorithm>
#include <numeric>

namespace gr::leolink::dsp {

namespace {

/// Neighbouring bins and frames overlap, so that about this many count as one.
constexpr double correlated_bins = 1.5;

/// Power on both sides of a valley, over that in it. Less parts nearer signals, and lone ones too.
constexpr double valley_depth = 2.5;

constexpr float emptied_depth = 10; ///< bins this far under the noise are beyond a channel filter
constexpr double faint_prominence = 10; ///< no burst that decodes stands out so little

/// A band with less of its excess than this beside its strongest line counts for less. Higher
/// spends less time on bare carriers, and loses signals of low deviation sooner.
constexpr float least_keyed_share = 0.8F;

constexpr int tone_half_width = 16; ///< bins, of one tone of FSK

/// A low quantile of the spectrum, leaving out what a channel filter has emptied. The filter
/// passes at least `passed` of the bins.
float noise_floor(std::vector<float> bins, double passed)
{
    const auto quantile = [&](auto from, double share) {
        const auto place = from + static_cast<int>(share * (bins.end() - from));
        std::nth_element(from, place, bins.end());
        return *place;
    };
    const float emptied = quantile(bins.begin(), 1 - passed) / (3 * emptied_depth);
    const auto live =
        std::partition(bins.begin(), bins.end(), [&](float p) { return p < emptied; });
    return 1.1F * quantile(live, 0.25) + 1e-30F;
}

/// On a logarithmic scale a wide signal outweighs a strong spur.
float excess(float power, float floor) { return std::log(std::max(power / floor, 0.5F)); }

/// The summed excess of some bins, less that of their strongest line and of what the sine window
/// lets leak from it. A bare carrier leaves none.
float excess_beside_line(const float* first, const float* last, float floor)
{
    const float* line = std::max_element(first, last);
    float sum = 0;
    for (const float* bin = first; bin < last; ++bin) {
        const float away = static_cast<float>(std::abs(bin - line)) - 0.5F;
        if (away > 1)
            sum += excess(*bin, floor + *line / square(4 * square(away) - 1));
    }
    return sum;
}

/// The band that stands out most between two bins.
Band find_band(const std::vector<float>& spectrum, int averaged, const BandSearch& search,
               int first, int last, float floor)
{
    std::vector<float> sums(spectrum.size() + 1);
    for (int bin = first; bin <= last; ++bin)
        sums[bin + 1] = sums[bin] + excess(spectrum[bin], floor);
    int centre = (first + last) / 2, half = search.narrowest;
    float best = 0;
    for (int w = search.narrowest; w <= search.widest; w += 1 + w / 16) {
        const float scale = 1 / std::sqrt(static_cast<float>(w));
        for (int c = first + w / 2; c <= last - w / 2; c += 1 + w / 32) {
            const float sum = sums[std::min(c + w, last) + 1] - sums[std::max(c - w, first)];
            if (sum * scale > best) {
                best = sum * scale;
                centre = c;
                half = w;
            }
        }
    }

    const float keyed = excess_beside_line(&spectrum[std::max(centre - half, first)],
                                           &spectrum[std::min(centre + half, last)] + 1, floor);
    best = std::min(best, keyed / least_keyed_share / std::sqrt(static_cast<float>(half)));
    Band band{static_cast<double>(centre), static_cast<double>(half), half / 2.0,
              best * std::sqrt(averaged / (2 * correlated_bins))};
    // The centroid of two tones far apart moves with the data, and a filter on it would lose one.
    if (search.keyed && half > 4 * tone_half_width) {
        band.spread = 0.75 * half;
        band.half_width = half + tone_half_width; // the tones lie near its edges
        return band;
    }
    for (int round = 0; round < 2; ++round) {
        const double reach = 1.2 * half;
        double total = 0, first_moment = 0, second_moment = 0;
        for (int bin = std::max<int>(first, std::ceil(band.centre - reach));
             bin <= std::min<int>(last, band.centre + reach); ++bin) {
            const double more = spectrum[bin] / floor - 1;
            total += more;
            first_moment += more * (bin - band.centre);
            second_moment += more * square(bin - band.centre);
        }
        if (!(total > 0.1 * half) || !std::isfinite(second_moment))
            break;
        const double shift = std::clamp(first_moment / total, -half / 2.0, half / 2.0);
        band.centre += shift;
        band.spread = std::sqrt(std::clamp(second_moment / total - square(shift),
                                           square(0.25 * half), square(0.8 * half)));
    }
    return band;
}

/// The bins at which the spectrum is cut into humps, with both its ends.
std::vector<int> valleys_in(const std::vector<float>& spectrum, const BandSearch& search)
{
    const int first = search.first_usable, last = search.last_usable;
    const int reach = std::max(search.least_spacing / 6, 2);
    std::vector<double> sums(spectrum.size() + 1);
    std::transform_inclusive_scan(spectrum.begin(), spectrum.end(), sums.begin() + 1, std::plus(),
                                  [](float p) { return double{p}; });
    const auto level = [&](int bin) {
        const int from = std::max(bin - reach, first), to = std::min(bin + reach, last) + 1;
        return (sums[to] - sums[from]) / (to - from);
    };

    std::vector<int> cuts{first};
    for (int bin = first, peak = first, valley = first; bin <= last; ++bin) {
        const bool parted = std::min(level(peak), level(bin)) > valley_depth * level(valley);
        if (parted)
            cuts.push_back(valley);
        if (parted || level(bin) > level(peak))
            peak = valley = bin;
        else if (level(bin) < level(valley))
            valley = bin;
    }
    cuts.push_back(last);

    // Humps that are too near to be two signals are joined, the nearest first.
    const auto centre = [&](std::size_t hump) {
        const double half = (sums[cuts[hump]] + sums[cuts[hump + 1]]) / 2;
        return std::lower_bound(sums.begin(), sums.end(), half) - sums.begin();
    };
    while (true) {
        std::pair<Index, std::size_t> nearest{search.least_spacing, 0};
        for (std::size_t i = 1; i + 1 < cuts.size(); ++i)
            nearest = std::min(nearest, {centre(i) - centre(i - 1), i});
        if (nearest.second == 0)
            return cuts;
        cuts.erase(cuts.begin() + nearest.second);
    }
}

bool alike(const Band& a, const Band& b)
{
    return std::abs(a.centre - b.centre) + std::abs(a.half_width - b.half_width) <
           0.4 * a.half_width;
}

} // namespace

std::vector<Band> find_bands(const std::vector<float>& spectrum, int averaged,
                             const BandSearch& search)
{
    const int first = search.first_usable, last = search.last_usable;
    std::vector<float> bins((last - first) / 2 + 1); // every second one says as much of the floor
    for (std::size_t i = 0; i < bins.size(); ++i)
        bins[i] = spectrum[first + 2 * i];
    const float floor = noise_floor(
        bins, search.filtered ? std::min(0.25, 2.0 * search.narrowest / (last - first + 1)) : 0.25);
    Band best = find_band(spectrum, averaged, search, first, last, floor);

    // Beside a strong signal, noise_floor() may take the noise and weak signals for emptied bins.
    const auto low = bins.begin() + bins.size() / 8;
    std::nth_element(bins.begin(), low, bins.end());
    const float lowest_floor = 1.3F * *low + 1e-30F;
    if (best.prominence < faint_prominence && floor > emptied_depth * lowest_floor)
        best = find_band(spectrum, averaged, search, first, last, lowest_floor);
    const std::vector<int> cuts = valleys_in(spectrum, search);
    if (cuts.size() == 2)
        return {best};

    std::vector<Band> humps, bands{best};
    std::vector<float> powers;
    for (std::size_t i = 1; i < cuts.size(); ++i) {
        humps.push_back(find_band(spectrum, averaged, search, cuts[i - 1], cuts[i], lowest_floor));
        Band& hump = humps.back();
        const double room = std::min(i > 1 ? hump.centre - cuts[i - 1] : HUGE_VAL,
                                     i + 1 < cuts.size() ? cuts[i] - hump.centre : HUGE_VAL);
        hump.half_width = std::max(std::min(hump.half_width, room), 0.7 * search.narrowest);
        powers.push_back(std::accumulate(&spectrum[cuts[i - 1]], &spectrum[cuts[i]], 0.0F));
    }
    // Two humps of like power may be one signal. Flags give one tone seven times the other's.
    const float imbalance = search.keyed ? 9 : 2;
    std::vector<Band> others = humps;
    for (std::size_t i = 1; i < humps.size(); ++i) {
        const Band &a = humps[i - 1], &b = humps[i];
        const double apart = b.centre - a.centre;
        if (apart < 3 * search.widest &&
            std::max(powers[i - 1], powers[i]) < imbalance * std::min(powers[i - 1], powers[i]))
            others.push_back({(a.centre + b.centre) / 2,
                              apart / 2 + std::min(a.half_width, b.half_width), apart / 2,
                              std::hypot(a.prominence, b.prominence)});
    }
    std::sort(others.begin(), others.end(),
              [](auto& a, auto& b) { return a.prominence > b.prominence; });
    std::copy_if(others.begin(), others.end(), std::back_inserter(bands),
                 [&](const Band& band) { return !alike(band, best); });
    return bands;
}

} // namespace gr::leolink::dsp
