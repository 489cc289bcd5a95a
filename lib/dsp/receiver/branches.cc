#include "dsp/receiver/branches.h"

#include "dsp/receiver/detection/baseband_detector.h"
#include "dsp/receiver/detection/coherent_detector.h"
#include "dsp/receiver/detection/fm_detector.h"
#include "dsp/receiver/detection/noncoherent_detector.h"

#include <map>

namespace gr::leolink::dsp {

namespace {

// Branch::least_coherence. The noncoherent branch takes only sure candidates.
constexpr float least_fm_coherence = 0.57F, least_tone_coherence = 0.64F,
                least_level_coherence = 0.6F, never = HUGE_VALF;

// The rms errors of a candidate. Larger ones pull in from further off, and let noise pull too.
constexpr double time_sigma = 0.1;           ///< symbols
constexpr double period_sigma = 4e-4;        ///< symbols
constexpr double h_sigma = 0.06;             ///< cycles a symbol, as are the next two
constexpr double centre_sigma = 0.04;        ///< of the tones
constexpr double fm_carrier_sigma = 0.1;     ///< the centre of its spectrum is all that is known
constexpr double drift_sigma_hz_per_s = 120; ///< of Doppler in low orbit

SyncState prior_of(const Candidate& seen, double drift_sigma)
{
    using Vector = SyncState::Vector;
    const Vector sigma{time_sigma, period_sigma, h_sigma, 0, centre_sigma, drift_sigma};
    return {Vector{seen.time, seen.period, seen.h, 0, seen.centre, 0},
            sigma.cwiseAbs2().asDiagonal()};
}

Symbols start_of(const Symbols& frame, std::size_t most = carrier_symbols)
{
    return {frame.begin(), frame.begin() + std::min(frame.size(), most)};
}

Carrier followed_carrier(const Symbols& frame, Detector& detector)
{
    Symbols symbols = start_of(frame);
    const Samples phases = detector.carrier_phases(symbols);
    return measure_carrier(symbols, phases);
}

/// From the phase that the signal gains during the frame, less what the keying adds.
Carrier keyed_carrier(const Symbols& frame, std::vector<double> cycles)
{
    // The index is the slope of the phase gained from one symbol to the next, against their levels.
    const auto pair = [&](std::size_t k) { return (frame[k].level + frame[k - 1].level) / 2.0; };
    double mean = 0, variance = 1e-9, covariance = 0;
    for (std::size_t k = 2; k < frame.size(); ++k)
        mean += pair(k) / (frame.size() - 2);
    for (std::size_t k = 2; k < frame.size(); ++k) {
        variance += square(pair(k) - mean);
        covariance += (pair(k) - mean) * (cycles[k] - cycles[k - 1]);
    }
    const double h = covariance / variance;
    double keyed = 0;
    for (std::size_t k = 0; k < frame.size(); ++k) {
        const double step = frame[k].level ? h / 2 : -h / 2;
        cycles[k] -= keyed + step / 2;
        keyed += step;
    }
    Carrier carrier = measure_carrier(frame, cycles);
    carrier.more_spacing = h - mean_of(frame, &Symbol::h);
    return carrier;
}

Carrier placed(Carrier measured, const Symbols& frame, const Stream& iq)
{
    const Symbols symbols = start_of(frame, 2 * chunk_symbols);
    return with_whole_cycles(measured, symbols, iq.read(symbols, iq.rate, tone_filter()), iq.rate);
}

/// The phases of a signal through a filter of its own width. Sets the symbols' carrier.
std::vector<double> channel_phases(Symbols& frame, const Stream& iq, const Band& band)
{
    for (Symbol& symbol : frame)
        symbol.carrier = band.centre;

    // Filters are dear to design, so they are kept, with edges a quarter of an octave apart.
    thread_local std::map<long, SincFilter> filters;
    const long step = std::lround(4 * std::log2(std::clamp(band.half_width / iq.rate, 1e-3, 0.36)));
    const double edge = std::exp2(step / 4.0);
    const SincFilter& filter =
        filters.try_emplace(step, 0.85 * edge, 1.35 * edge, 50).first->second;
    return unwrapped_phases(iq.read(frame, iq.rate, filter), iq.rate);
}

} // namespace

Branch fm_branch(const Lane& channel, double centre, double baud, Steadiness carrier)
{
    const auto filter = std::make_shared<SincFilter>(FmDetector::filter_for(channel.iq()));
    const auto prior = [=, &channel](const Candidate& seen) {
        SyncState state = prior_of(seen, drift_sigma_hz_per_s / square(baud));
        state.mean[SyncState::tone] = (centre + seen.centre) * seen.period;
        state.mean[SyncState::carrier] = channel.band_at(seen.time).centre;
        state.covariance(SyncState::tone, SyncState::tone) = square(centre_sigma);
        state.covariance(SyncState::carrier, SyncState::carrier) = square(fm_carrier_sigma);
        return state;
    };
    return {"fm",
            least_fm_coherence,
            [=, &channel] { return std::make_unique<FmDetector>(channel.iq(), *filter, carrier); },
            prior,
            [](auto& frame) { return mean_of(frame, [](auto& s) { return s.tone / s.period; }); },
            followed_carrier};
}

std::vector<Branch> tone_branches(const Stream& tones, double centre, const Lane* channel)
{
    const auto prior = [](const Candidate& seen) { return prior_of(seen, 0); };
    const auto middle = [=](auto& frame) { return centre + mean_of(frame, &Symbol::carrier); };
    // The tones swing the carrier as far one way as the other, so they can stay in.
    const auto carrier = [=](const Symbols& frame, Detector&) -> std::optional<Carrier> {
        if (!channel)
            return {};
        Symbols symbols = start_of(frame);
        const Band band = channel->band_at(symbols[symbols.size() / 2].start);
        const std::vector<double> cycles = channel_phases(symbols, channel->iq(), band);
        return measure_carrier(symbols, cycles);
    };
    return {{"coherent", least_tone_coherence,
             [&] { return std::make_unique<CoherentDetector>(tones, Steadiness::fixed); }, prior,
             middle, carrier},
            {"noncoherent", never, [&] { return std::make_unique<NoncoherentDetector>(tones); },
             prior, middle, carrier}};
}

std::vector<Branch> fsk_branches(const Stream& tones, const Stream& iq, double baud,
                                 Steadiness carrier)
{
    const auto prior = [=](const Candidate& seen) {
        return prior_of(seen, drift_sigma_hz_per_s / square(baud));
    };
    const auto middle = [](const Symbols&) { return 0.0; };
    const auto followed = [&iq](const Symbols& frame, Detector& detector) {
        return placed(followed_carrier(frame, detector), frame, iq);
    };
    const auto keyed = [&](const Symbols& frame, Detector&) {
        const Symbols symbols = start_of(frame);
        const Samples samples = tones.read(symbols, tone_rate, tone_filter());
        return placed(keyed_carrier(symbols, unwrapped_phases(samples, tone_rate)), frame, iq);
    };
    return {{"coherent", least_tone_coherence,
             [=, &tones] { return std::make_unique<CoherentDetector>(tones, carrier); }, prior,
             middle, followed},
            {"noncoherent", never, [&] { return std::make_unique<NoncoherentDetector>(tones); },
             prior, middle, keyed}};
}

Branch baseband_branch(const Stream& levels, const Lane* channel)
{
    const auto prior = [=](Candidate seen) {
        seen.h = channel ? std::max(2 * channel->band_at(seen.time).spread, 0.25) : seen.h;
        SyncState state = prior_of(seen, 0);
        state.covariance.bottomRightCorner<4, 4>().setZero(); // it follows only the timing
        return state;
    };
    const auto carrier = [=](const Symbols& frame, Detector&) -> std::optional<Carrier> {
        if (!channel)
            return {};
        Symbols symbols = start_of(frame);
        const auto measure = [&](const Band& band) {
            std::vector<double> cycles = channel_phases(symbols, channel->iq(), band);
            return keyed_carrier(symbols, std::move(cycles));
        };
        const Carrier first = measure(channel->band_at(symbols[symbols.size() / 2].start));

        // One tone of a wide signal can give the levels, but only both give the carrier.
        Symbols seen = symbols;
        for (Symbol& symbol : seen) {
            symbol.carrier = first.frequency;
            symbol.h += first.more_spacing;
        }
        const Carrier both = placed(first, seen, channel->iq());
        if (both.more_spacing == 0 && both.frequency == first.frequency)
            return first;
        return measure({both.frequency, std::abs(seen[0].h + both.more_spacing) / 2 + 1.5, 0, 0});
    };
    return {"baseband",
            least_level_coherence,
            [&] { return std::make_unique<BasebandDetector>(levels); },
            prior,
            [](const Symbols&) { return 0.0; },
            carrier};
}

} // namespace gr::leolink::dsp
