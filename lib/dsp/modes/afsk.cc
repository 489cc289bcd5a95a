// AFSK: two audio tones, heard through an FM or SSB receiver, or as the IQ of their FM carrier.

#include "dsp/modes/branch_parts.h"
#include "dsp/modes/builder.h"
#include "dsp/receiver/acquisition/tone_acquisition.h"
#include "dsp/receiver/detection/coherent_detector.h"
#include "dsp/receiver/detection/fm_detector.h"
#include "dsp/receiver/detection/noncoherent_detector.h"
#include "dsp/receiver/front_end/taps.h"

namespace gr::leolink::dsp {

namespace {

using Tones = std::vector<ToneAcquisition::Tones>;

constexpr double narrowest_fm_hz = 2800, widest_fm_hz = 8800; ///< half widths
constexpr double fm_half_width = 2.5; ///< in bauds, where fast tones make FM wider than that

// Tones that are heard in SSB move with the tuning.
constexpr double sideband_search_hz = 700;
const std::vector<double> sideband_shifts{-0.5, -0.33, -0.17, 0.17, 0.33, 0.5}; ///< cycles a symbol

constexpr double least_fm_baud = 1000; ///< below this, FM is wider than FmShape's samples hold

/// Above this, hiss from a channel filter has so few dimensions in a symbol that it fits FM too.
constexpr double most_rebuilt_fm_baud = 2400;

constexpr float least_fm_coherence = 0.57F;
constexpr double fm_carrier_sigma = 0.1; ///< the centre of its spectrum is all that is known

double index_of(const Modem& modem) { return spacing_hz(modem) / modem.baud; }

/// The part of the audio that holds the tones. It stops hum and sub-audible tones.
Downconverter::Band tone_band(const Modem& modem)
{
    const double pass = index_of(modem) / 2 + 0.585;
    return {(modem.mark_hz + modem.space_hz) / 2 / modem.baud, pass, std::min(pass + 0.29, 2.0)};
}

std::shared_ptr<Acquisition> acquisition(const Modem& modem, std::vector<double> shifts = {})
{
    const auto expected = [h = index_of(modem)](double) { return Tones{{h, 0}}; };
    return std::make_shared<ToneAcquisition>(expected, Clock::loose, std::move(shifts));
}

/// Tones around `centre` on the FM carrier that `lane` follows, read from the IQ itself.
Branch fm_branch(const Lane& lane, double centre, double baud, Steadiness carrier)
{
    const auto filter = std::make_shared<SincFilter>(FmDetector::filter_for(lane.iq()));
    const auto prior = [=, &lane](const Candidate& seen) {
        SyncState state = prior_of(seen, drift_sigma(baud));
        state.mean[SyncState::tone] = (centre + seen.centre) * seen.period;
        state.mean[SyncState::carrier] = lane.band_at(seen.time).centre;
        state.covariance(SyncState::tone, SyncState::tone) = square(centre_sigma);
        state.covariance(SyncState::carrier, SyncState::carrier) = square(fm_carrier_sigma);
        return state;
    };
    return {"fm",
            least_fm_coherence,
            [=, &lane] { return std::make_unique<FmDetector>(lane.iq(), *filter, carrier); },
            prior,
            followed_carrier,
            [](auto& frame) { return mean_of(frame, [](auto& s) { return s.tone / s.period; }); }};
}

/// For tones around `centre` that have been moved to zero. `fm` is their carrier's lane, if any.
std::vector<Branch> tone_branches(const Stream& tones, double centre, const Lane* fm)
{
    const auto prior = [](const Candidate& seen) { return prior_of(seen, 0); };
    const auto middle = [=](auto& frame) { return centre + mean_of(frame, &Symbol::carrier); };
    // The tones swing the carrier as far one way as the other, so they can stay in.
    const auto carrier = [=](const Symbols& frame, Detector&) -> std::optional<Carrier> {
        if (!fm)
            return {};
        Symbols symbols = start_of(frame);
        const Band band = fm->band_at(symbols[symbols.size() / 2].start);
        const std::vector<double> cycles = channel_phases(symbols, fm->iq(), band);
        return measure_carrier(symbols, cycles);
    };
    return {{"coherent", least_tone_coherence,
             [&] { return std::make_unique<CoherentDetector>(tones, Steadiness::fixed); }, prior,
             carrier, middle},
            {"noncoherent", only_sure, [&] { return std::make_unique<NoncoherentDetector>(tones); },
             prior, carrier, middle}};
}

Chain on_fm(Lane& lane, const Modem& modem, Origin origin)
{
    const Downconverter::Band band = tone_band(modem);
    const Stream& tones = lane.add(std::make_unique<DelayTap>(lane.iq().rate, band));
    std::vector<Branch> branches = tone_branches(tones, band.centre, &lane);
    if (modem.baud >= least_fm_baud && origin == Origin::radio)
        branches.insert(branches.begin(),
                        fm_branch(lane, band.centre, modem.baud, Steadiness::steady));
    // Rebuilt IQ has no carrier to measure, so there the cheaper branch goes first.
    else if (modem.baud >= least_fm_baud && modem.baud <= most_rebuilt_fm_baud)
        branches.insert(branches.begin() + 1,
                        fm_branch(lane, band.centre, modem.baud, Steadiness::wandering));
    return {&tones, acquisition(modem), std::move(branches)};
}

void in_audio(Builder& receiver)
{
    const Modem& modem = receiver.settings.modem;
    const Downconverter::Band band = tone_band(modem);
    const Stream& tones = receiver.input(tone_rate, band);
    receiver.add(0, {&tones, acquisition(modem, sideband_shifts),
                     tone_branches(tones, band.centre, nullptr)});
    if (modem.baud * sideband_shifts.back() >= sideband_search_hz / 2)
        return;

    // Narrow tones in SSB can be further off than their stream reaches.
    const double reach = sideband_search_hz / modem.baud;
    const double pass = std::min(reach + band.pass, 0.9 * band.centre);
    const int rate = fast_fft_size(std::ceil(3 * pass + 1));
    const auto chains = [&](Lane& lane) {
        const Stream& found = lane.add(std::make_unique<NarrowTap>(band.noise_bandwidth()));
        const auto expected = [&lane, h = index_of(modem)](double time) {
            const double centre = lane.band_at(time).centre;
            return Tones{{h, centre}, {h, centre - 0.3 * h}, {h, centre + 0.3 * h}};
        };
        return std::vector<Chain>{{&found,
                                   std::make_shared<ToneAcquisition>(expected, Clock::crystal),
                                   tone_branches(found, band.centre, nullptr)}};
    };
    receiver.on_stream(receiver.input(rate, {band.centre, pass, pass + 0.5}),
                       {rate, {reach, 0.8 * band.pass, band.pass, 2 * reach}, chains}, 1);
}

class ToneKeyer final : public Keyer {
public:
    explicit ToneKeyer(const ModulatorSettings& settings) : d_settings(settings) {}

    void key(const std::uint8_t* levels, Index count, Samples& out) override
    {
        const Modem& modem = d_settings.modem;
        const double rate = d_settings.sample_rate, length = rate / modem.baud;
        const bool fm = !is_real(d_settings.signal);
        for (Index k = 0; k < count; ++k) {
            const double hz = levels[k] ? modem.space_hz : modem.mark_hz;
            const auto tone_at = [&](double sample) { return d_tone_cycles + hz * sample / rate; };
            // The integral of deviation x cos(tone), in cycles.
            const auto carrier_at = [&](double sample) {
                const double swing =
                    std::sin(two_pi * tone_at(sample)) - std::sin(two_pi * d_tone_cycles);
                return d_carrier_cycles + d_settings.deviation_hz / (two_pi * hz) * swing;
            };
            for (; d_next_sample < length; ++d_next_sample)
                out.push_back(phasor(fm ? carrier_at(d_next_sample) : tone_at(d_next_sample)));
            d_next_sample -= length;
            d_carrier_cycles = fm ? wrap_cycles(carrier_at(length)) : 0;
            d_tone_cycles = wrap_cycles(tone_at(length));
        }
    }

private:
    ModulatorSettings d_settings;
    double d_next_sample = 0;    ///< its time after the start of the next symbol, in samples
    double d_tone_cycles = 0;    ///< at the start of the next symbol
    double d_carrier_cycles = 0; ///< likewise
};

class Afsk final : public Scheme {
    void check(const Modem& modem) const override
    {
        checked("baud", modem.baud, 200, 4800);
        checked("mark_hz", modem.mark_hz, 100, 10'000);
        checked("space_hz", modem.space_hz, 100, 10'000);
        checked("the spacing of mark_hz and space_hz", spacing_hz(modem), 0.4 * modem.baud,
                1.3 * modem.baud);
    }

    double least_sample_rate(const Modem& modem, Form /*form*/) const override
    {
        const Downconverter::Band band = tone_band(modem);
        return 2 * (band.centre + band.pass) * modem.baud;
    }

    double usual_width_hz(const Modem& modem) const override
    {
        return std::max({2 * narrowest_fm_hz, 2 * modem.baud, 1.5 * modem.deviation_hz});
    }

    double reach_hz(const Modem& modem) const override
    {
        const double carson_hz = modem.deviation_hz + std::max(modem.mark_hz, modem.space_hz);
        return std::max({widest_fm_hz, fm_half_width * modem.baud, carson_hz});
    }

    bool scrambles() const override { return false; }

    void build(Builder& receiver, Form form) const override
    {
        const Modem& modem = receiver.settings.modem;
        const double widest = reach_hz(modem) / modem.baud;
        const Origin origin = form == Form::iq ? Origin::radio : Origin::audio;
        const Builder::OnCarrier plan{
            FmShape::points,
            {0, narrowest_fm_hz / modem.baud, widest, 0.8 * widest},
            [&](Lane& lane) { return std::vector{on_fm(lane, modem, origin)}; }};
        if (form == Form::iq)
            return receiver.on_radio_iq(plan);
        in_audio(receiver);
        receiver.on_rebuilt_iq(fm_half_width * modem.baud, plan);
    }

    std::unique_ptr<Keyer> keyer(const ModulatorSettings& settings) const override
    {
        double highest_hz = std::max(settings.modem.mark_hz, settings.modem.space_hz);
        if (!is_real(settings.signal))
            highest_hz += checked("deviation_hz", settings.deviation_hz, 100, 100'000);
        checked("sample_rate", settings.sample_rate, 2 * highest_hz, 64e6);
        return std::make_unique<ToneKeyer>(settings);
    }
};

} // namespace

const Scheme& afsk_scheme()
{
    static const Afsk scheme;
    return scheme;
}

} // namespace gr::leolink::dsp
