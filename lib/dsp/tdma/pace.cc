#include "dsp/tdma/pace.h"

#include "dsp/fft.h"

#include <algorithm>
#include <numeric>

namespace gr::leolink::dsp {

namespace {

constexpr double widest_ratio = 4.5; ///< of a true period or symbol to the given one, either way
constexpr double fewest_periods = 10;
constexpr Index most_cells = 1 << 18;  ///< more resolves shorter peaks in long periods, slower
constexpr double period_leeway = 2e-4; ///< for a crystal's error and the Doppler
constexpr double symbol_leeway = 0.01; ///< for a transmitter that only comes near its baud
constexpr double clear_peak = 15; ///< times the median size; a signal without gaps gives under 10
constexpr double nearly_as_good = 0.6;   ///< a period's multiples fit as well, but for empty slots
constexpr double lone_line = 4;          ///< times the power of any other; noise gives under 2
constexpr std::size_t pattern_trial = 8; ///< periods; more tells weaker patterns apart, slower

/// Of the values less their mean, padded to twice their number or more.
std::vector<float> periodogram(const std::vector<double>& values)
{
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / values.size();
    Fft fft(power_of_two_from(2 * values.size()));
    for (std::size_t i = 0; i < values.size(); ++i)
        fft.input()[i] = mean > 0 ? values[i] / mean - 1 : 0;
    std::vector<float> powers(fft.size());
    const Sample* spectrum = fft.transform();
    std::transform(spectrum, spectrum + fft.size(), powers.begin(), power);
    return powers;
}

/// The period, in samples, at which the meter's profile best repeats. The given one if none does.
double likeliest_period(const BurstMeter& meter, const Samples& samples, double period)
{
    const Index cell = 1 + samples.size() / most_cells, starts = samples.size() - meter.length();
    std::vector<double> cells(starts / cell + 1);
    for (Index from = 0, step = std::ceil(period); from <= starts; from += step) {
        const auto first = samples.begin() + from;
        const auto strengths =
            meter.profile({first, first + std::min(step - 1, starts - from) + meter.length()});
        for (std::size_t i = 0; i < strengths.size(); ++i)
            cells[(from + i) / cell] += strengths[i];
    }
    const auto powers = periodogram(cells);
    Fft fft(powers.size());
    std::copy(powers.begin(), powers.end(), fft.input());
    const Sample* lags = fft.transform();

    // The mean autocorrelation at a trial's multiples, in steps that move the last by half a cell.
    const double count = cells.size(), given = period / cell;
    std::vector<std::pair<double, double>> trials;
    for (int step = 0; step < 2 * count * std::log(2 * widest_ratio); ++step) {
        const double trial = given / 2 * std::exp(step / (2 * count));
        double sum = 0, pairs = 0;
        for (int k = 1; k * trial < count - 1; ++k) {
            const auto lag = static_cast<Index>(k * trial);
            sum += lags[lag].real() + (k * trial - lag) * (lags[lag + 1] - lags[lag]).real();
            pairs += count - k * trial;
        }
        trials.emplace_back(sum / pairs, trial / given);
    }

    const double highest = std::max_element(trials.begin(), trials.end())->first;
    const auto far_lower = [&](auto trial) { return std::abs(trial.first) * clear_peak < highest; };
    const bool clear = std::count_if(trials.begin(), trials.end(), far_lower) > trials.size() / 2.0;
    if (!(highest > 0) || (meter.format().patterns.empty() && !clear)) // it may have no gaps
        return period;

    // The top of the peak that is nearest the given period, among the high ones.
    const double least = nearly_as_good * highest;
    double ratio = HUGE_VAL;
    for (auto first = trials.begin(); first != trials.end();) {
        const auto end = std::find_if(first, trials.end(), [&](auto t) { return t.first < least; });
        if (const double top = std::max_element(first, end)->second;
            end != first && std::abs(std::log(top)) < std::abs(std::log(ratio)))
            ratio = top;
        first = end == trials.end() ? end : end + 1;
    }
    return ratio * period;
}

/// The symbol rate of PSK that keeps one clock throughout, from the line in its envelope. Gaps
/// split that line into many, and so give nothing.
std::optional<double> symbol_rate_of(const BurstFormat& format, const Samples& samples)
{
    const double symbol = format.sample_rate / format.symbol_rate;
    const Index cell = std::max(symbol / 16, 1.0), window = std::max(symbol / 2, 1.0);
    const Index count = std::min<Index>((samples.size() - window) / cell, most_cells);
    std::vector<double> envelope(count);
    for (Index i = 0; i < count; ++i)
        envelope[i] =
            power(std::accumulate(&samples[i * cell], &samples[i * cell + window], Sample()));
    const auto powers = periodogram(envelope);

    // Under 4 samples a symbol, the line's harmonics fold back.
    const double given = powers.size() * cell / symbol, half = powers.size() / 2.0;
    constexpr Index skirt = 16; // bins
    if (symbol < 4 || given < 2 * widest_ratio * skirt)
        return {};
    const auto first = powers.begin() + static_cast<Index>(given / widest_ratio);
    const auto end = powers.begin() + static_cast<Index>(std::min(given * widest_ratio, half));
    const auto line = std::max_element(first, end);
    const Index bin = line - powers.begin();
    for (auto other = first; other != end; ++other)
        if (const Index past = (other - powers.begin() + skirt) % bin;
            past > 2 * skirt && !(*other * lone_line < *line)) // no harmonic of it
            return {};
    return format.symbol_rate * bin / given;
}

std::vector<Samples> cut(const Samples& samples, double period, Index length)
{
    std::vector<Samples> stretches;
    const Index span = std::ceil(period) + length - 1, count = samples.size();
    for (Index from = 0; from + span <= count; from = std::llrint(stretches.size() * period))
        stretches.emplace_back(samples.begin() + from, samples.begin() + from + span);
    return stretches;
}

double log_odds_of(const BurstMeter& meter, const std::vector<Samples>& stretches,
                   const SearchRange& range)
{
    const auto found = find_carrier(meter, stretches, range, 0);
    return found ? found->log_odds : 0;
}

template <class... Parts>
[[noreturn]] void refuse(double true_rate, const Parts&... parts)
{
    std::ostringstream message;
    message.precision(5);
    (message << ... << parts) << " is wrong, or the sample rate is near " << true_rate / 1e3 << "k";
    throw std::invalid_argument(message.str());
}

} // namespace

void check_pace(const BurstMeter& meter, const Samples& samples, double period_s,
                const SearchRange& range, const FoundCarrier& found, Index first_slot)
{
    const BurstFormat& format = meter.format();
    const double rate = format.sample_rate, period = period_s * rate;
    if (samples.size() < fewest_periods * period)
        return;
    const Samples tuned =
        shifted(samples.data(), samples.size(), -found.follower.hz(first_slot) / rate);

    if (const auto seen = format.psk_order > 1 ? symbol_rate_of(format, tuned) : std::nullopt;
        seen && std::abs(*seen / format.symbol_rate - 1) > symbol_leeway)
        refuse(rate * format.symbol_rate / *seen, "the symbols come at ", *seen, " baud, not ",
               format.symbol_rate, ": the symbol rate");

    // Another period must find more bursts, and in more of its slots. A schedule that takes every
    // other burst, or one that has empty slots between them, is not wrong.
    auto stretches = cut(samples, period, meter.length());
    if (const double ratio = likeliest_period(meter, tuned, period) / period;
        std::abs(ratio - 1) > period_leeway) {
        const double other =
            log_odds_of(meter, cut(samples, ratio * period, meter.length()), range);
        if (const double fair = other * std::min(ratio, 1.0);
            is_far_better(fair, found.log_odds) &&
            is_far_better(fair, log_odds_of(meter, stretches, range))) // at any start
            refuse(rate * ratio, "the bursts repeat every ", ratio * period_s, " s, not ", period_s,
                   ": the period");
    }

    // A multiple of the true rate keeps the schedule, and bursts that repeat then match some
    // pattern by chance.
    if (format.patterns.empty())
        return;
    stretches.resize(pattern_trial);
    const double given = log_odds_of(meter, stretches, range);
    for (int times = 2; times < widest_ratio && meter.length() >= 8 * times; ++times) {
        BurstFormat shorter = format;
        shorter.points = 1;
        for (Samples& pattern : shorter.patterns) {
            for (std::size_t i = 0; i < pattern.size() / times; ++i)
                pattern[i] = pattern[i * times] + 1e-6F; // never all zero
            pattern.resize(pattern.size() / times);
        }
        if (is_far_better(log_odds_of(BurstMeter(shorter), stretches, range), given))
            refuse(rate / times, "the bursts match ", times,
                   " times shorter patterns: the pattern");
    }
}

} // namespace gr::leolink::dsp
