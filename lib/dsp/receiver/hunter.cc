#include "dsp/receiver/hunter.h"

#include "dsp/receiver/coherent_detector.h"
#include "dsp/receiver/fm_detector.h"
#include "dsp/receiver/noncoherent_detector.h"

namespace gr::leolink::dsp {

namespace {

// What a sighting needs. Lower finds weaker bursts, and wastes more time on noise.
constexpr float least_coherence = 0.64F;
constexpr float least_fm_coherence = 0.57F;

// Sightings without a sure clock line are rationed, as an interfering tone gives them without end.
constexpr float gambles_per_window = 0.2F;
constexpr float most_gambles = 6;

constexpr int most_bursts = 2;     ///< of each branch
constexpr float outclassed = 0.6F; ///< of another burst's SNR, on the same samples

/// A lesser branch stays this many symbols behind, so that it only gets what the best has missed.
constexpr int lag = chunk_symbols * 9 / 8;

/// Flags pull the centre of an FSK spectrum towards one tone, by up to 3/8 of the spacing.
constexpr std::array<double, 3> fsk_centre_offsets{0, -0.3, 0.3};

} // namespace

Hunter::Hunter(const ReceiverSettings& settings, const Stream& tones, const IqFrontEnd* front_end,
               Harvest& harvest)
    : d_settings(settings), d_tones(tones), d_front_end(front_end), d_harvest(harvest),
      d_scout(modulation_index(settings.modem))
{
    // Below 1,000 baud an FM signal is wider than FmShape's samples can hold.
    if (settings.signal == Signal::fm && settings.coherent && settings.modem.baud >= 1000) {
        const double rate = static_cast<double>(FmShape::points) / front_end->iq().rate;
        d_fm_filter.emplace(0.42 * rate, 0.58 * rate, 52);
    }
}

void Hunter::update(bool scouting)
{
    for (; d_next_window + Scout::window + 8 <= d_tones.end(); d_next_window += Scout::window / 2)
        if (scouting)
            scout(d_next_window);

    const Branch best = d_fm_filter           ? Branch::fm
                        : d_settings.coherent ? Branch::coherent
                                              : Branch::noncoherent;
    for (Burst& burst : d_bursts)
        burst.advance_to(d_tones.end() - (burst.branch() == best ? 0 : lag));
    retire();
    note_carriers();
}

void Hunter::finish()
{
    for (Burst& burst : d_bursts)
        burst.finish();
    d_bursts.clear();
    note_carriers();
}

/// Measures the carrier of the new catches whose detector did not follow it.
void Hunter::note_carriers()
{
    for (Catch& caught : d_harvest.catches)
        if (d_front_end && !caught.carrier)
            caught.carrier = d_front_end->carrier_of(caught.symbols);
}

void Hunter::scout(Index first)
{
    d_gambles = std::min(d_gambles + gambles_per_window, most_gambles);
    std::optional<Sighting> best;
    if (d_settings.signal == Signal::fsk) {
        const double centre = d_front_end->carrier_at(first + Scout::window / 2.0);
        for (const double offset : fsk_centre_offsets) {
            const auto seen =
                d_scout.look(d_tones, first, centre + offset * modulation_index(d_settings.modem));
            if (seen && (!best || seen->coherence > best->coherence))
                best = seen;
        }
    } else {
        best = d_scout.look(d_tones, first, 0);
    }
    if (!best)
        return;

    const bool sure = best->clock_line > sure_clock_line;
    if (!sure && d_gambles < 1)
        return;
    const std::size_t before = d_bursts.size();
    if (d_fm_filter && (sure || best->coherence > least_fm_coherence))
        take_up(Branch::fm, *best);
    if (d_settings.coherent && (sure || best->coherence > least_coherence))
        take_up(Branch::coherent, *best);
    if (sure)
        take_up(Branch::noncoherent, *best);
    else if (d_bursts.size() > before)
        --d_gambles;
}

void Hunter::take_up(Branch branch, const Sighting& sighting)
{
    Sync guess;
    guess.mean << sighting.time, sighting.period, sighting.h, 0, sighting.centre, 0;
    Sync::Vector sigma;
    const double drift = 120 / square(d_settings.modem.baud); // of Doppler in low orbit
    sigma << 0.1, 4e-4, 0.06, 0, 0.04, d_settings.signal == Signal::fsk ? drift : 0;
    if (branch == Branch::fm) {
        const double centre = centre_hz(d_settings.modem) / d_settings.modem.baud;
        guess.mean[Sync::tone] = (centre + sighting.centre) * sighting.period;
        guess.mean[Sync::carrier] = d_front_end->carrier_at(sighting.time);
        sigma.tail<3>() << 0.04, 0.1, drift;
    }
    guess.covariance = sigma.cwiseAbs2().asDiagonal();

    for (const Burst& burst : d_bursts)
        if (burst.branch() == branch && burst.covers(guess.mean, sighting.clock_line))
            return;
    const auto lesser = std::find_if(d_bursts.begin(), d_bursts.end(),
                                     [&](auto& burst) { return burst.branch() > branch; });
    d_bursts.emplace(lesser, make_detector(branch), guess, sighting.clock_line, d_harvest);
}

std::unique_ptr<Detector> Hunter::make_detector(Branch branch) const
{
    if (branch == Branch::fm && d_fm_filter)
        return std::make_unique<FmDetector>(d_front_end->iq(), *d_fm_filter);
    if (branch == Branch::coherent)
        return std::make_unique<CoherentDetector>(d_tones, d_settings.signal == Signal::fsk);
    return std::make_unique<NoncoherentDetector>(d_tones);
}

void Hunter::retire()
{
    for (auto burst = d_bursts.begin(); burst != d_bursts.end();) {
        int stronger = 0;
        bool beaten = false;
        for (const Burst& other : d_bursts) {
            if (other.branch() != burst->branch() || &other == &*burst)
                continue;
            const auto [own, others] = burst->snr_beside(other);
            stronger += others > own;
            beaten |= own < outclassed * others;
        }
        if (burst->alive() && !beaten && stronger < most_bursts) {
            ++burst;
            continue;
        }
        burst->finish();
        burst = d_bursts.erase(burst);
    }
}

} // namespace gr::leolink::dsp
