#include "dsp/receiver/front_end/band_finder.h"

#include <algorithm>

namespace gr::leolink::dsp {

namespace {

/// Neighbouring bins and frames overlap, so that about this many count as one.
constexpr double correlated_bins = 1.5;

/// A low quantile of the spectrum, leaving out what a channel filter has emptied.
float noise_floor(std::vector<float> bins)
{
    const auto quantile = [&](auto from, double share) {
        const auto place = from + static_cast<int>(share * (bins.end() - from));
        std::nth_element(from, place, bins.end());
        return *place;
    };
    const float emptied = quantile(bins.begin(), 0.75) / 30;
    const auto live =
        std::partition(bins.begin(), bins.end(), [&](float p) { return p < emptied; });
    return 1.1F * quantile(live, 0.25) + 1e-30F;
}

} // namespace

Band find_band(const std::vector<float>& spectrum, int averaged, const BandSearch& search)
{
    const int first = search.first_usable, last = search.last_usable;
    const float floor = noise_floor({spectrum.begin() + first, spectrum.begin() + last + 1});

    // On a logarithmic scale a wide signal outweighs a strong spur.
    std::vector<float> sums(spectrum.size() + 1);
    for (int bin = first; bin <= last; ++bin)
        sums[bin + 1] = sums[bin] + std::log(std::max(spectrum[bin] / floor, 0.5F));
    int centre = (search.first_centre + search.last_centre) / 2, half = search.narrowest;
    float best = 0;
    for (int w = search.narrowest; w <= search.widest; w += 1 + w / 32) {
        const float scale = 1 / std::sqrt(static_cast<float>(w));
        for (int c = search.first_centre; c <= search.last_centre; ++c) {
            const float sum = sums[std::min(c + w, last) + 1] - sums[std::max(c - w, first)];
            if (sum * scale > best) {
                best = sum * scale;
                centre = c;
                half = w;
            }
        }
    }

    Band band{static_cast<double>(centre), static_cast<double>(half), half / 2.0,
              best * std::sqrt(averaged / (2 * correlated_bins))};
    for (int round = 0; round < 2; ++round) {
        const double reach = 1.2 * half;
        double total = 0, first_moment = 0, second_moment = 0;
        for (int bin = std::max<int>(first, std::ceil(band.centre - reach));
             bin <= std::min<int>(last, band.centre + reach); ++bin) {
            const double excess = spectrum[bin] / floor - 1;
            total += excess;
            first_moment += excess * (bin - band.centre);
            second_moment += excess * square(bin - band.centre);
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

} // namespace gr::leolink::dsp
