#include "dsp/tdma/carrier_search.h"

#include "dsp/fft.h"

#include <algorithm>
#include <numeric>

namespace gr::leolink::dsp {

namespace {

constexpr std::size_t most_candidates = 6; ///< more finds a carrier among more strangers, slower
constexpr double skirt = 0.5; ///< a peak hides what is under this x (width / distance)^2 of it
constexpr double least_log_odds = 10;  ///< beyond those of the cells; noise passes once in 10,000
constexpr double false_share = 0.03;   ///< of slots that the meter may take noise in for a burst
constexpr double least_keyed = 0.05;   ///< share of PSK's symbols that change; less is a mere tone
constexpr double least_contrast = 1.5; ///< of a pattern's match, from its best start to its worst
constexpr double far_better = 1.2;     ///< times the log odds; a symmetric pattern gives 1

// A long, wide pattern in a long period makes a large map. It then adds fewer periods, to save
// time.
constexpr double most_cells = 5e8;
constexpr double fewest_periods = 4;

struct Peak {
    double hz;
    double excess; ///< over the noise floor
};

/// The lag at which a burst's autocorrelation has fallen to a half, in samples.
double half_lag(const BurstMeter& meter)
{
    const BurstFormat& format = meter.format();
    if (format.patterns.empty())
        return (format.psk_order > 1 ? format.sample_rate / format.symbol_rate : meter.length()) /
               2;
    const auto alike = [&](Index lag) {
        double sum = 0;
        for (const Samples& pattern : format.patterns) // each has unit energy
            sum += magnitude(std::inner_product(pattern.begin() + lag, pattern.end(),
                                                pattern.begin(), Sample(), std::plus<>(),
                                                [](Sample a, Sample b) { return a * conj(b); }));
        return sum / format.patterns.size();
    };
    Index lag = 1;
    while (alike(lag) > 0.5)
        lag += 1 + lag / 8;
    return lag;
}

/// For each frequency, the matched filter's power at the best start.
class PowerMap {
public:
    PowerMap(const BurstMeter& meter, double half_lag)
        : d_format(meter.format()), d_length(meter.length()), d_half_lag(half_lag),
          d_fft(power_of_two_from(2 * d_length)), d_smoothing(d_format.psk_order > 1 ? size() : 1)
    {
    }

    int size() const { return d_fft.size(); }

    /// With `less_steady`, what is there at every start is taken off.
    std::vector<float> over(const std::vector<Samples>& stretches, Index strides, bool less_steady)
    {
        const Index last = stretches.front().size() - d_length;
        const double cells = 1.0 * strides * size() * std::max<Index>(d_format.patterns.size(), 1);
        const double periods = std::max(most_cells / cells, fewest_periods);
        std::vector<float> best(size()), least(size(), HUGE_VALF), sums(size());
        for (Index stride = 0; stride <= strides; ++stride) {
            std::fill(sums.begin(), sums.end(), 0);
            for (std::size_t k = 0; k < stretches.size() && k < periods; ++k)
                add(&stretches[k][stride * last / strides], sums);
            if (d_format.psk_order > 1)
                smooth(sums);
            for (int bin = 0; bin < size(); ++bin) {
                best[bin] = std::max(best[bin], sums[bin]);
                least[bin] = std::min(least[bin], sums[bin]);
            }
        }
        for (int bin = 0; less_steady && bin < size(); ++bin)
            best[bin] -= std::min(best[bin], least[bin]);
        return best;
    }

private:
    void add(const Sample* burst, std::vector<float>& sums)
    {
        static const std::vector<Samples> bare(1);
        d_powers.assign(size(), 0);
        for (const Samples& pattern : d_format.patterns.empty() ? bare : d_format.patterns) {
            for (Index i = 0; i < d_length; ++i)
                d_fft.input()[i] =
                    pattern.empty() ? burst[i] / (1.0F * d_length) : burst[i] * conj(pattern[i]);
            const Sample* spectrum = d_fft.transform();
            for (int bin = 0; bin < size(); ++bin)
                d_powers[bin] = std::max(d_powers[bin], power(spectrum[bin]));
        }
        for (int bin = 0; bin < size(); ++bin)
            sums[bin] += d_powers[bin];
    }

    /// From a spectrum to what passes a filter one symbol long, tuned to each frequency.
    void smooth(std::vector<float>& powers)
    {
        std::copy(powers.begin(), powers.end(), d_smoothing.input());
        const Sample* lags = d_smoothing.transform();
        for (int i = 0; i < size(); ++i) {
            const float weight = std::max(1 - std::min(i, size() - i) / (2 * d_half_lag), 0.0);
            d_smoothing.input()[i] = conj(lags[i]) * (weight / size());
        }
        const Sample* smoothed = d_smoothing.transform();
        for (int bin = 0; bin < size(); ++bin)
            powers[bin] = smoothed[bin].real();
    }

    const BurstFormat& d_format;
    Index d_length;
    double d_half_lag;
    Fft d_fft, d_smoothing;
    std::vector<float> d_powers;
};

/// The peaks in range that no stronger one accounts for, the likeliest first.
std::vector<Peak> candidates(const std::vector<float>& powers, double rate, double width_hz,
                             const SearchRange& range)
{
    const Index size = powers.size();
    std::vector<Index> bins(size);
    std::iota(bins.begin(), bins.end(), 0);
    std::stable_sort(bins.begin(), bins.end(),
                     [&](Index a, Index b) { return powers[a] > powers[b]; });
    const double floor = powers[bins[size / 2]];

    std::vector<Peak> peaks, chosen;
    std::vector<bool> passed(size); // a bin that is stronger lies near it
    const Index near = std::min<Index>(std::ceil(1.5 * width_hz / rate * size), size / 2);
    for (Index rank = 0; rank < size / 2 && chosen.size() < most_candidates; ++rank) {
        const Index bin = bins[rank];
        const bool summit = !passed[bin];
        for (const Index side : {1, -1}) // what lies between was passed with an earlier bin
            for (Index k = near; k > 0 && (summit || !passed[(bin + side * k + size) % size]); --k)
                passed[(bin + side * k + size) % size] = true;
        const double turns = 1.0 * bin / size - range.lowest_hz / rate;
        const Peak peak{range.lowest_hz + (turns - std::floor(turns)) * rate, powers[bin] - floor};
        const auto hides = [&](const Peak& other) {
            const double apart_hz = wrap_cycles((other.hz - peak.hz) / rate) * rate;
            return peak.excess * square(apart_hz) < other.excess * skirt * square(width_hz);
        };
        if (!summit || !(peak.excess > 0))
            continue;
        if (std::abs(peak.hz - range.centre_hz) <= range.reach_hz + 4 * width_hz &&
            std::none_of(peaks.begin(), peaks.end(), hides))
            chosen.push_back(peak);
        peaks.push_back(peak);
    }
    const auto weight = [&](const Peak& peak) {
        return peak.excess / (1 + square((peak.hz - range.centre_hz) / width_hz));
    };
    std::sort(chosen.begin(), chosen.end(), [&](auto a, auto b) { return weight(a) > weight(b); });
    return chosen;
}

/// How unlikely it is that noise passes the meter's test this often, and by this much in all.
/// Both are Chernoff's bounds: on a binomial, and on a sum of exponentials.
double log_odds_against_noise(double slots, double hits, double margin)
{
    const auto part = [](double seen, double expected) {
        return seen > 0 ? seen * std::log(seen / expected) : 0;
    };
    const double expected = false_share * slots;
    const double often = part(hits, expected) + part(slots - hits, slots - expected);
    const double much = margin - hits + part(hits, margin);
    return (hits > expected ? often : 0) + (margin > hits ? much : 0);
}

/// Follows a candidate to the last stretch and back, and returns the log odds against noise.
double follow(BurstMeter meter, const std::vector<Samples>& stretches, Index first_slot,
              FoundCarrier& found)
{
    const Index count = stretches.size();
    const Index from = std::max<Index>(found.start - meter.slack(), 0);
    const Index to =
        std::min<Index>(found.start + meter.length() + meter.slack(), stretches[0].size());
    double margin = 0, keyed = 0, hits = 0;
    for (Index step = 0; step < 2 * count; ++step) {
        const Index k = std::min(step, 2 * count - 1 - step);
        const double turn = -found.follower.hz(first_slot + k) / meter.format().sample_rate;
        const auto reading = meter.measure(shifted(&stretches[k][from], to - from, turn), true);
        if (!reading)
            continue;
        found.follower.take(first_slot + k, reading->carrier);
        if (step >= count) {
            margin += reading->carrier.log_odds;
            keyed += reading->carrier.keyed;
            ++hits;
        }
    }
    const bool mere_tone = meter.format().psk_order > 1 && keyed < least_keyed * hits;
    return mere_tone ? 0 : log_odds_against_noise(count, hits, margin);
}

/// The meter's profile at a frequency, added over the stretches.
std::vector<double> strengths_at(const BurstMeter& meter, const std::vector<Samples>& stretches,
                                 double hz)
{
    std::vector<double> sums;
    for (const Samples& stretch : stretches) {
        const auto strengths = meter.profile(
            shifted(stretch.data(), stretch.size(), -hz / meter.format().sample_rate));
        sums.resize(strengths.size());
        std::transform(sums.begin(), sums.end(), strengths.begin(), sums.begin(), std::plus<>());
    }
    return sums;
}

} // namespace

Index find_start(const BurstMeter& meter, const std::vector<Samples>& stretches, double hz)
{
    const auto sums = strengths_at(meter, stretches, hz);
    return std::max_element(sums.begin(), sums.end()) - sums.begin();
}

std::optional<FoundCarrier> find_carrier(const BurstMeter& meter,
                                         const std::vector<Samples>& stretches,
                                         const SearchRange& range, Index first_slot)
{
    const BurstFormat& format = meter.format();
    const double rate = format.sample_rate, lag = half_lag(meter), width_hz = rate / (2 * lag);
    const double stride = format.psk_order > 1 ? meter.length() / 4.0 : std::max(lag / 2, 1.0);
    const Index strides = 1 + (stretches.front().size() - meter.length()) / stride;

    // A steady tone half matches a pattern, but at every start alike, where a burst does at one.
    const bool timed =
        !format.patterns.empty() && strides * stride > 4 * lag && meter.length() > 4 * lag;

    // With under 1.5 samples a symbol, the spectrum is too flat to tell the aliases apart.
    std::vector<Peak> peaks{{range.centre_hz, 0}};
    if (lag >= 0.75)
        peaks =
            candidates(PowerMap(meter, lag).over(stretches, strides, timed), rate, width_hz, range);

    const double resolution_hz = rate / meter.length();
    const double cells = strides * (1 + std::min(2 * range.reach_hz, rate) / resolution_hz);
    for (const Peak& peak : peaks) {
        const auto sums = strengths_at(meter, stretches, peak.hz);
        const auto [least, most] = std::minmax_element(sums.begin(), sums.end());
        if (timed && *most < least_contrast * *least)
            continue;
        FoundCarrier found{most - sums.begin(), {format, peak.hz, first_slot}};
        found.log_odds = follow(meter, stretches, first_slot, found);
        const double apart_hz = std::abs(found.follower.hz(first_slot) - range.centre_hz);
        if (found.log_odds > least_log_odds + std::log(cells) &&
            apart_hz <= range.reach_hz + resolution_hz / 4)
            return found;
    }
    return {};
}

bool is_far_better(double log_odds, double than)
{
    return log_odds > far_better * than + least_log_odds;
}

bool is_mirror_image(const BurstMeter& meter, std::vector<Samples> stretches,
                     const FoundCarrier& found, Index first_slot)
{
    if (meter.format().patterns.empty())
        return false;
    for (Samples& stretch : stretches)
        for (Sample& sample : stretch)
            sample = conj(sample);
    const double rate = meter.format().sample_rate, hz = -found.follower.hz(first_slot);
    const SearchRange near{hz, rate / (2 * half_lag(meter)), hz - rate / 2};
    const auto mirrored = find_carrier(meter, stretches, near, first_slot);
    return mirrored && is_far_better(mirrored->log_odds, found.log_odds);
}

} // namespace gr::leolink::dsp
