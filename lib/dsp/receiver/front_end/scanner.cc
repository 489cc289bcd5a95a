#include "dsp/receiver/front_end/scanner.h"

#include <algorithm>
#include <numeric>

namespace gr::leolink::dsp {

namespace {

/// With fewer, the bins that a bare carrier fills would pass for a signal.
constexpr double bins_in_signal = 32;

/// The floor is a low quantile of so many bins. Fewer follow a sloping band better, and more
/// easily take a crowd of signals for noise.
constexpr int floor_bins = 384;
constexpr double floor_quantile = 0.25, floor_sigmas = 0.674; ///< below the mean

// A signal stands out by so many standard deviations of noise, and this much of a slope besides.
// Lower ones open subbands on noise. The weakest burst that decodes has about 15.
constexpr float least_sigmas = 5.5F, least_excess = 0.12F;

/// No bin counts for more than this many times the median of a signal's width, so a spur does not.
constexpr float spur_limit = 2;

} // namespace

Scanner::Scanner(double sample_rate, Index block_size, double width_hz, double span_s)
    : d_rate(sample_rate),
      d_fft(std::min(power_of_two_from(std::lround(bins_in_signal * sample_rate / width_hz)),
                     power_of_two_from(block_size + 1) / 2)),
      d_frames(block_size / d_fft.size()),
      d_half_width(std::max<int>(std::lround(width_hz / 2 / sample_rate * d_fft.size()), 1)),
      d_span(static_cast<std::size_t>(span_s * sample_rate / block_size) + 1),
      d_window(d_fft.size())
{
    for (int n = 0; n < d_fft.size(); ++n) // Hann's; its signs put zero in the middle bin
        d_window[n] = (n % 2 ? -1 : 1) * square(std::sin(pi * n / d_fft.size())) / d_fft.size();
}

std::vector<double> Scanner::push(const Sample* block)
{
    const int size = d_fft.size();
    std::vector<float>& powers = d_spectra.emplace_back(size);
    for (Index frame = 0; frame < d_frames; ++frame) {
        std::transform(d_window.begin(), d_window.end(), block + frame * size, d_fft.input(),
                       [](float w, Sample x) { return w * usable(x); });
        const Sample* spectrum = d_fft.transform();
        for (int bin = 0; bin < size; ++bin)
            powers[bin] += power(spectrum[bin]);
    }
    if (d_spectra.size() > d_span)
        d_spectra.pop_front();
    if (++d_blocks % (d_span / 3 + 1) != 0)
        return {};
    std::vector<float> sum(size);
    for (const std::vector<float>& one : d_spectra)
        std::transform(one.begin(), one.end(), sum.begin(), sum.begin(), std::plus());
    return signals_in(sum);
}

std::vector<double> Scanner::signals_in(const std::vector<float>& spectrum) const
{
    const int size = spectrum.size(), width = 2 * d_half_width + 1;
    const float bin_sigma = 1 / std::sqrt(static_cast<float>(d_frames * d_spectra.size()));
    const float threshold = 1 + least_excess + least_sigmas * bin_sigma * std::sqrt(2.0F / width);
    const auto quantile = [&](int middle, int count, double share) {
        count = std::min(count, size);
        const auto first = spectrum.begin() + std::clamp(middle - count / 2, 0, size - count);
        std::vector<float> bins(first, first + count);
        const auto place = bins.begin() + static_cast<int>(share * count);
        std::nth_element(bins.begin(), place, bins.end());
        return *place;
    };
    const auto mean_around = [&](int middle, float limit) {
        float sum = 0;
        for (int bin = middle - d_half_width; bin <= middle + d_half_width; ++bin)
            sum += std::min(spectrum[(bin + size) % size], limit);
        return sum / width;
    };

    std::vector<float> means(size);
    double running = 0;
    for (int bin = -d_half_width; bin <= d_half_width; ++bin)
        running += spectrum[(bin + size) % size];
    for (int bin = 0; bin < size; ++bin) {
        means[bin] = running / width;
        running += spectrum[(bin + d_half_width + 1) % size];
        running -= spectrum[(bin - d_half_width + size) % size];
    }
    std::vector<std::pair<float, double>> found;
    float floor = 0;
    for (int bin = 0; bin < size; ++bin) {
        if (bin % (floor_bins / 4) == 0)
            floor = quantile(bin + floor_bins / 8, floor_bins, floor_quantile) /
                    (1 - floor_sigmas * bin_sigma);
        const auto first = means.begin() + std::max(bin - d_half_width, 0);
        if (means[bin] > threshold * floor &&
            std::max_element(first, means.begin() + std::min(bin + d_half_width + 1, size)) ==
                means.begin() + bin &&
            mean_around(bin, spur_limit * quantile(bin, width, 0.5)) > threshold * floor)
            found.emplace_back(means[bin], (bin - size / 2.0) / size * d_rate);
    }
    std::sort(found.rbegin(), found.rend());
    std::vector<double> frequencies(found.size());
    std::transform(found.begin(), found.end(), frequencies.begin(),
                   [](auto& one) { return one.second; });
    return frequencies;
}

} // namespace gr::leolink::dsp
