#include "dsp/tdma/burst_meter.h"

#include "dsp/fft.h"
#include "dsp/sinc.h"

#include <Eigen/Core>

#include <algorithm>
#include <map>

namespace gr::leolink::dsp {

namespace {

using Complex = std::complex<double>;
using View = Eigen::Map<const Eigen::VectorXcf>;

constexpr double longest_burst = 1e7; ///< samples
constexpr Index fewest_chips = 8;
constexpr int symbol_timings = 16;
constexpr int padding = 4;           ///< periodogram bins for each one of resolution
constexpr double known_reach = 4;    ///< cycles in a burst that the slope may reach, without PSK
constexpr double false_alarm = 0.01; ///< lower loses more weak bursts; the stitcher takes wild ones
constexpr int noise_memory = 32;     ///< bursts; more is steadier, and follows changes later
constexpr double noise_surge = 4;    ///< a burst this much noisier than the rest keeps its own N
/// Of a symbol's energy: how far shaped pulses seem to lean to an alias by their data alone.
constexpr double self_noise = 0.5;

Complex turn(double cycles) { return std::polar(1.0, two_pi * cycles); }

/// By less than a sample. The pattern is taken to hold its first and last values beyond its ends.
Samples delayed(const Samples& pattern, double delay)
{
    static const SincFilter filter(0.4, 0.6, 50);
    const int lead = filter.reach() + 1;
    Samples padded = pattern;
    padded.insert(padded.begin(), lead, pattern.front());
    padded.insert(padded.end(), lead, pattern.back());
    Samples out(pattern.size());
    for (std::size_t i = 0; i < out.size(); ++i)
        out[i] = filter.at(&padded[i], lead - delay);
    return out;
}

std::vector<Complex> running_sums(const Sample* samples, Index count)
{
    std::vector<Complex> sums(count + 1);
    for (Index i = 0; i < count; ++i)
        sums[i + 1] = sums[i] + Complex(samples[i]);
    return sums;
}

} // namespace

Samples shifted(const Sample* samples, Index count, double slope)
{
    Samples out(count);
    const Complex step = turn(slope);
    Complex rotation = 1;
    for (Index i = 0; i < count; ++i, rotation *= step)
        out[i] = samples[i] * Sample(rotation);
    return out;
}

BurstMeter::BurstMeter(const BurstFormat& format) : d_format(format)
{
    const double rate = checked_sample_rate(format.sample_rate);
    const bool psk = checked("psk_order", format.psk_order, 1, 8) > 1;
    if (format.patterns.empty()) {
        checked("burst_s", format.burst_s, fewest_chips / rate, longest_burst / rate);
        d_length = std::llrint(format.burst_s * rate);
    } else {
        d_length = checked("the length of patterns", format.patterns.front().size(), fewest_chips,
                           longest_burst);
        if (psk)
            throw std::invalid_argument("psk_order must be 1 where there are patterns");
    }

    if (psk) {
        checked("symbol_rate", format.symbol_rate, fewest_chips / format.burst_s, rate);
        d_chips = static_cast<Index>(d_length * format.symbol_rate / rate) - 1;
        checked("points", format.points, 1, d_chips);
    } else {
        // Chips of a few samples have independent noise even if the signal was oversampled.
        checked("points", format.points, 1, d_length);
        const Index wanted = std::clamp<Index>(d_length / 4, fewest_chips, 64);
        d_chips = std::min(d_length, (wanted + format.points - 1) / format.points * format.points);
    }

    for (Samples& pattern : d_format.patterns) {
        const float norm = View(pattern.data(), pattern.size()).norm();
        if (static_cast<Index>(pattern.size()) != d_length || !std::isnormal(norm))
            throw std::invalid_argument("patterns must be finite, not zero, and of one length");
        for (Sample& sample : pattern)
            sample /= norm;
        for (const double delay : {-0.5, -0.25, 0.0, 0.25, 0.5}) {
            Samples replica = delayed(pattern, delay);
            Eigen::Map<Eigen::VectorXcf>(replica.data(), d_length).normalize();
            d_replicas.push_back({std::move(replica), delay});
        }
    }
}

/// Coherent only within each point, which leaves room for an error in frequency.
double BurstMeter::match(const Sample* burst, const Samples& pattern) const
{
    double power = 0;
    for (Index point = 0; point < d_format.points; ++point) {
        const Index from = point * d_length / d_format.points;
        const Index count = (point + 1) * d_length / d_format.points - from;
        power += std::norm(Complex(View(&pattern[from], count).dot(View(burst + from, count))));
    }
    return power;
}

std::vector<double> BurstMeter::profile(const Samples& samples) const
{
    const Index count = samples.size();
    std::vector<double> strengths(std::max<Index>(count - d_length + 1, 0));
    if (!d_format.patterns.empty()) {
        for (std::size_t start = 0; start < strengths.size(); ++start)
            for (const Samples& pattern : d_format.patterns)
                strengths[start] = std::max(strengths[start], match(&samples[start], pattern));
        return strengths;
    }

    // The energy that passes a filter one chip long.
    const Index chip = std::max<Index>(d_length / (d_chips + 1), 1);
    const auto sums = running_sums(samples.data(), count);
    std::vector<double> energies{0};
    for (Index i = 0; i + chip <= count; ++i)
        energies.push_back(energies.back() + std::norm(sums[i + chip] - sums[i]));
    for (std::size_t start = 0; start < strengths.size(); ++start)
        strengths[start] = energies[start + d_length - chip + 1] - energies[start];
    return strengths;
}

/// An empty pattern stands for a bare carrier.
BurstMeter::Chips BurstMeter::known_chips(const Sample* burst, const Samples& pattern) const
{
    Chips chips(d_chips);
    for (Index k = 0; k < d_chips; ++k) {
        Chip& chip = chips[k];
        for (Index i = k * d_length / d_chips; i < (k + 1) * d_length / d_chips; ++i) {
            const Complex sent = pattern.empty() ? 1 : pattern[i];
            chip.sum += Complex(burst[i]) * std::conj(sent);
            chip.weight += std::norm(sent);
            chip.position += i * std::norm(sent);
        }
        chip.position /= chip.weight > 0 ? chip.weight : 1;
    }
    return chips;
}

/// At the symbol timing that gives the most energy.
BurstMeter::Chips BurstMeter::symbol_chips(const Sample* burst) const
{
    const double symbol = d_format.sample_rate / d_format.symbol_rate;
    const auto sums = running_sums(burst, d_length);
    Chips best, chips;
    double best_energy = -1;
    for (int timing = 0; timing < symbol_timings; ++timing) {
        const auto edge = [&](std::size_t k) {
            return static_cast<Index>(std::llround((k + 1.0 * timing / symbol_timings) * symbol));
        };
        chips.clear();
        double energy = 0;
        for (Index from = edge(0), to = 0; (to = edge(chips.size() + 1)) <= d_length; from = to) {
            chips.push_back({(from + to - 1) / 2.0, sums[to] - sums[from], 1.0 * (to - from)});
            energy += std::norm(chips.back().sum) / chips.back().weight;
        }
        if (energy / chips.size() > best_energy) {
            best_energy = energy / chips.size();
            best = chips;
        }
    }
    return best;
}

/// The carrier's frequency, if it stands out from the noise.
std::optional<BurstMeter::Carrier> BurstMeter::find_carrier(const Chips& chips,
                                                            double starts_tried) const
{
    const int order = d_format.psk_order;
    const Index count = chips.size();
    const Index size = power_of_two_from(padding * count);

    thread_local std::map<Index, Fft> transforms;
    Fft& fft = transforms.try_emplace(size, size).first->second;
    std::fill_n(fft.input(), size, 0);

    // Only the angle is multiplied, so that noise stays Gaussian.
    double energy = 0, weight = 0, used = 0;
    for (Index k = 0; k < count; ++k) {
        if (chips[k].weight == 0)
            continue;
        fft.input()[k] = Sample(std::polar(std::abs(chips[k].sum), order * std::arg(chips[k].sum)));
        energy += std::norm(chips[k].sum) / chips[k].weight;
        weight += chips[k].weight;
        ++used;
    }
    const Sample* spectrum = fft.transform();

    const auto power = [&](Index bin) { return std::norm(Complex(spectrum[(bin + size) % size])); };
    const Index reach =
        std::min<Index>(order > 1 ? size : known_reach * size / count, size / 2 - 1);
    Index peak = 0;
    for (Index bin = -reach; bin <= reach; ++bin)
        peak = power(bin) > power(peak) ? bin : peak;

    // For noise, the share of the energy that one bin holds has a beta distribution.
    const double share = std::min(power(peak) / (energy * weight), 1.0);
    const double trials = starts_tried * (1 + 4.0 * reach * count / size);
    const double log_odds =
        std::log(false_alarm / trials) - (used - 1) * std::log(std::max(1 - share, 1e-30));
    if (!(log_odds > 0))
        return {};

    const double below = std::sqrt(power(peak - 1)), above = std::sqrt(power(peak + 1));
    const double bend = 2 * std::sqrt(power(peak)) - below - above;
    const double bin = peak + (bend > 0 ? std::clamp((above - below) / (2 * bend), -0.5, 0.5) : 0);
    const double spacing = order > 1 ? d_format.sample_rate / d_format.symbol_rate
                                     : static_cast<double>(d_length) / count;
    return Carrier{bin * d_format.sample_rate / (size * spacing * order), log_odds};
}

/// The gain in the symbols' energy at the neighbouring aliases, over the noise: its log odds.
std::array<double, 2> BurstMeter::alias_log_odds(const Sample* burst, double slope,
                                                 double density) const
{
    const double apart = d_format.symbol_rate / (d_format.psk_order * d_format.sample_rate);
    const auto energy = [&](int alias) {
        const Chips chips = symbol_chips(shifted(burst, d_length, -slope - alias * apart).data());
        double sum = 0;
        for (const Chip& chip : chips)
            sum += std::norm(chip.sum) / chip.weight;
        return sum / chips.size() * d_chips;
    };
    const double own = energy(0), scale = density + self_noise * own / d_chips;
    return {(energy(-1) - own) / scale, (energy(1) - own) / scale};
}

/// Turns every chip on to the real axis but for its noise. Returns the phase at position 0.
double BurstMeter::strip(Chips& chips, double slope, double& keyed) const
{
    const int order = d_format.psk_order;
    Complex raised;
    for (Chip& chip : chips) {
        chip.sum *= turn(-slope * chip.position);
        raised += std::polar(std::abs(chip.sum), order * std::arg(chip.sum));
    }
    const double phase = std::arg(raised) / (two_pi * order);
    double before = NAN;
    for (Chip& chip : chips) {
        const double symbol = std::rint((std::arg(chip.sum) / two_pi - phase) * order) / order;
        chip.sum *= turn(-phase - symbol);
        keyed += (std::abs(wrap_cycles(symbol - before)) > 0.5 / order) / (chips.size() - 1.0);
        before = symbol;
    }
    return phase;
}

/// From differences between neighbours, so that the clocks' wander does not count as noise.
double BurstMeter::noise(const Chips& chips)
{
    double sum = 0, count = 0;
    const Chip* before = nullptr;
    for (const Chip& chip : chips) {
        if (chip.weight == 0)
            continue;
        if (before) {
            sum += std::norm(chip.sum / chip.weight - before->sum / before->weight) /
                   (1 / chip.weight + 1 / before->weight);
            ++count;
        }
        before = &chip;
    }
    const double own = sum / count;
    const bool surge = d_bursts_averaged > 0 && own > noise_surge * d_noise;
    d_bursts_averaged = std::min(d_bursts_averaged + 1, noise_memory);
    d_noise += ((surge ? noise_surge * d_noise : own) - d_noise) / d_bursts_averaged;
    if (d_noise == 0)
        d_bursts_averaged = 0;
    return surge ? own : d_noise;
}

std::optional<BurstMeter::Reading> BurstMeter::measure(const Samples& samples, bool weigh_aliases)
{
    const auto strengths = profile(samples);
    if (strengths.empty())
        return {};
    const Index start = std::max_element(strengths.begin(), strengths.end()) - strengths.begin();
    const Sample* burst = &samples[start];

    static const Replica bare{{}, 0};
    const Replica* replica = &bare;
    double best_match = -1;
    for (const Replica& other : d_replicas) {
        if (const double power = match(burst, other.samples); power > best_match) {
            best_match = power;
            replica = &other;
        }
    }

    Chips chips =
        d_format.psk_order > 1 ? symbol_chips(burst) : known_chips(burst, replica->samples);
    const double starts_tried = std::max<double>(1, strengths.size() * d_format.patterns.size());
    auto carrier = find_carrier(chips, starts_tried);
    if (!carrier)
        return {};
    const double slope = carrier->frequency_hz / d_format.sample_rate;
    const double phase = strip(chips, slope, carrier->keyed);
    const double density = noise(chips);
    if (weigh_aliases && d_format.psk_order > 1)
        carrier->alias_log_odds = alias_log_odds(burst, slope, density);

    const auto joined = [&](Index from, Index to) {
        Chip whole{};
        for (Index k = from; k < to; ++k) {
            whole.position += chips[k].position * chips[k].weight;
            whole.sum += chips[k].sum;
            whole.weight += chips[k].weight;
        }
        whole.position /= whole.weight;
        return whole;
    };
    const Index count = chips.size();
    const Chip all = joined(0, count);
    const double power = std::norm(all.sum / all.weight);

    Reading reading{start + replica->delay, {}, *carrier};
    for (Index point = 0; point < d_format.points; ++point) {
        const Chip part =
            joined(point * count / d_format.points, (point + 1) * count / d_format.points);
        if (part.weight == 0)
            continue;
        // The variance of the angle of a phasor in noise, to the second order.
        const double variance_rad2 = density / (2 * power * part.weight);
        const double sigma = std::sqrt(variance_rad2 * (1 + variance_rad2)) / two_pi;
        reading.points.push_back({start + part.position,
                                  phase + slope * part.position + std::arg(part.sum) / two_pi,
                                  std::max(sigma, 1e-6)});
    }
    return reading;
}

} // namespace gr::leolink::dsp
