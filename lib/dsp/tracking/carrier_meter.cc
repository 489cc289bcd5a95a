#include "dsp/tracking/carrier_meter.h"

#include <Eigen/Dense>

#include <algorithm>

namespace gr::leolink::dsp {

namespace {

constexpr Index fewest_segments = 4;
constexpr Index most_segments = 1024;
constexpr double segment_energy = 20; ///< E/N0 at which noise all but never slips a cycle
constexpr double most_energy = 1e12;  ///< what single precision can tell from no noise at all

/// How much E/N0 a line of so many bins must have, so that noise does not pass for one.
double threshold(double bins) { return 30 + 6 * std::sqrt(2 * bins); }

/// The sum of samples `from` to `to`, each turned back by its phase at `frequency`.
std::complex<double> mixed_sum(const Samples& x, Index from, Index to, double frequency)
{
    const auto turn = std::polar(1.0, -two_pi * frequency);
    auto rotor = std::polar(1.0, -two_pi * wrap_cycles(frequency * from));
    std::complex<double> sum = 0;
    for (Index n = from; n < to; ++n, rotor *= turn)
        sum += std::complex<double>(x[n]) * rotor;
    return sum;
}

} // namespace

CarrierMeter::CarrierMeter(Index length)
    : d_window(length), d_fft(power_of_two_from(length)), d_power(d_fft.size()),
      d_running(2 * d_power.size() + 1)
{
    for (Index n = 0; n < length; ++n)
        d_window[n] = square(std::sin(pi * n / (length - 1))); // Hann
}

std::optional<CarrierMeter::Line> CarrierMeter::find_line(const Samples& interval)
{
    const auto size = static_cast<Index>(d_power.size());
    const auto length = static_cast<Index>(interval.size());
    for (Index n = 0; n < size; ++n)
        d_fft.input()[n] = n < length ? interval[n] * (d_window[n] / length) : 0;
    const Sample* spectrum = d_fft.transform();
    for (Index k = 0; k < size; ++k)
        d_power[k] = std::norm(spectrum[k]);
    for (Index k = 0; k < 2 * size; ++k)
        d_running[k + 1] = d_running[k] + d_power[k < size ? k : k - size];

    const auto middle = d_power.begin() + size / 2;
    std::nth_element(d_power.begin(), middle, d_power.end());
    const double noise = std::max(*middle / std::log(2.0), d_running[size] / most_energy);
    if (!(noise > 0))
        return {};
    const double bin = static_cast<double>(length) / size; // in inverse intervals
    const auto energy = [&](Index first, Index width) {
        return ((d_running[first + width] - d_running[first]) / noise - width) * bin;
    };

    Index start = 0;
    Index width = 0;
    double margin = 1;
    for (Index bins = 4; bins <= std::min(size / 4, most_segments); bins *= 2) {
        const double needed = threshold(bins * bin);
        for (Index first = 0; first < size; first += bins / 4) {
            if (energy(first, bins) > margin * needed) {
                margin = energy(first, bins) / needed;
                start = first;
                width = bins;
            }
        }
    }
    if (width == 0)
        return {};

    // The best window leaves the line's skirts out. One twice as wide holds them.
    start = (start - width / 2 + size) % size;
    double moment = 0;
    for (Index k = 0; k < 2 * width; ++k)
        moment += k * energy(start + k, 1);
    const double total = energy(start, 2 * width);
    if (total < segment_energy)
        return {};
    return Line{wrap_cycles((start + moment / total) / size), total};
}

std::optional<CarrierArc> CarrierMeter::measure(const Samples& interval)
{
    const auto line = find_line(interval);
    if (!line)
        return {};
    const auto length = static_cast<Index>(interval.size());
    const Index count = std::clamp(static_cast<Index>(line->energy / segment_energy),
                                   fewest_segments, std::min(most_segments, length));

    Eigen::ArrayXd place(count); // of each segment, from -1/2 to 1/2
    Eigen::ArrayXd phase(count);
    Eigen::ArrayXd share(count);
    for (Index k = 0; k < count; ++k) {
        const Index from = k * length / count;
        const Index to = (k + 1) * length / count;
        const double cycles = std::arg(mixed_sum(interval, from, to, line->frequency)) / two_pi;
        phase[k] = k == 0 ? cycles : phase[k - 1] + wrap_cycles(cycles - phase[k - 1]);
        place[k] = 0.5 * (from + to) / length - 0.5;
        share[k] = static_cast<double>(to - from) / length;
    }

    // Sample n stands for the time from n - 1/2 to n + 1/2.
    const double carried = line->frequency * length;
    const double origin = -line->frequency / 2;
    CarrierArc arc{};
    arc.first = origin + phase[0];
    arc.last = origin + carried + phase[count - 1];
    arc.slope = carried + (share * place * phase).sum() / (share * place.square()).sum();
    arc.mean = origin + carried / 2 + (share * phase).sum();
    arc.energy = line->energy;
    // The last factor is the first correction to the variance of a noisy phasor's angle.
    arc.variance = 1 / (2 * arc.energy * square(two_pi)) * (1 + count / (2 * arc.energy));
    return arc;
}

} // namespace gr::leolink::dsp
