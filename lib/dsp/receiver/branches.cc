#include "dsp/receiver/branches.h"

#include "dsp/receiver/detection/coherent_detector.h"
#include "dsp/receiver/detection/fm_detector.h"
#include "dsp/receiver/detection/noncoherent_detector.h"
#include "dsp/receiver/framing/hdlc_framer.h"

namespace gr::leolink::dsp {

namespace {

// Branch::least_coherence. The noncoherent branch takes only sure candidates.
constexpr float least_fm_coherence = 0.57F, least_tone_coherence = 0.64F, never = HUGE_VALF;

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

Framers hdlc()
{
    Framers framers;
    framers.push_back(std::make_unique<HdlcFramer>());
    return framers;
}

Symbols start_of(const Symbols& frame)
{
    return {frame.begin(), frame.begin() + std::min<std::size_t>(frame.size(), carrier_symbols)};
}

std::optional<Carrier> followed_carrier(const Symbols& frame, Detector& detector)
{
    Symbols symbols = start_of(frame);
    const Samples phases = detector.carrier_phases(symbols);
    return measure_carrier(symbols, phases);
}

/// From the phase that the signal gains during the frame, less what the keying adds.
Carrier keyed_carrier(const Symbols& frame, const Stream& tones)
{
    std::vector<double> cycles =
        unwrapped_phases(tones.read(frame, tone_rate, tone_filter()), tone_rate);
    double keyed = 0;
    for (std::size_t k = 0; k < frame.size(); keyed += frame[k++].deviation())
        cycles[k] -= keyed + frame[k].deviation() / 2;
    return measure_carrier(frame, cycles);
}

/// The same for FM. The tones swing its carrier as far one way as the other, so they can stay in.
Carrier fm_carrier(Symbols frame, const Channeliser& channel)
{
    const Stream& iq = channel.iq();
    const Band band = channel.band_at(frame[frame.size() / 2].start);
    for (Symbol& symbol : frame)
        symbol.carrier = band.centre;
    const double edge = band.half_width / iq.rate;
    const SincFilter filter(0.85 * edge, 1.35 * edge, 50);
    return measure_carrier(frame, unwrapped_phases(iq.read(frame, iq.rate, filter), iq.rate));
}

} // namespace

Branch fm_branch(const Channeliser& channel, double centre, double baud)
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
            [=, &channel] { return std::make_unique<FmDetector>(channel.iq(), *filter); },
            prior,
            hdlc,
            [](auto& frame) { return mean_of(frame, [](auto& s) { return s.tone / s.period; }); },
            followed_carrier};
}

std::vector<Branch> tone_branches(const Stream& tones, double centre, const Channeliser* channel)
{
    const auto prior = [](const Candidate& seen) { return prior_of(seen, 0); };
    const auto middle = [=](auto& frame) { return centre + mean_of(frame, &Symbol::carrier); };
    const auto carrier = [=](const Symbols& frame, Detector&) {
        return channel ? std::optional(fm_carrier(start_of(frame), *channel)) : std::nullopt;
    };
    return {{"coherent", least_tone_coherence,
             [&] { return std::make_unique<CoherentDetector>(tones, false); }, prior, hdlc, middle,
             carrier},
            {"noncoherent", never, [&] { return std::make_unique<NoncoherentDetector>(tones); },
             prior, hdlc, middle, carrier}};
}

std::vector<Branch> fsk_branches(const Stream& tones, double baud)
{
    const auto prior = [=](const Candidate& seen) {
        return prior_of(seen, drift_sigma_hz_per_s / square(baud));
    };
    const auto middle = [](const Symbols&) { return 0.0; };
    return {
        {"coherent", least_tone_coherence,
         [&] { return std::make_unique<CoherentDetector>(tones, true); }, prior, hdlc, middle,
         followed_carrier},
        {"noncoherent", never, [&] { return std::make_unique<NoncoherentDetector>(tones); }, prior,
         hdlc, middle,
         [&](const Symbols& frame, Detector&) { return keyed_carrier(start_of(frame), tones); }}};
}

} // namespace gr::leolink::dsp
