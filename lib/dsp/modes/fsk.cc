// FSK and GMSK: a carrier keyed directly, as IQ or as the two levels of a discriminator's audio.

#include "dsp/modes/branch_parts.h"
#include "dsp/modes/builder.h"
#include "dsp/receiver/acquisition/baseband_acquisition.h"
#include "dsp/receiver/acquisition/tone_acquisition.h"
#include "dsp/receiver/detection/baseband_detector.h"
#include "dsp/receiver/detection/coherent_detector.h"
#include "dsp/receiver/detection/noncoherent_detector.h"
#include "dsp/receiver/front_end/taps.h"

namespace gr::leolink::dsp {

namespace {

using Tones = std::vector<ToneAcquisition::Tones>;

// Half the widths of signals, and the least spacing between two, in cycles a symbol.
constexpr double narrowest = 0.5, widest_coherent = 1.1, widest_untold = 3.6, least_spacing = 1.5;
constexpr double least_reach_hz = 8800;

/// Of DelayTap. It is short, so that both levels stay apart when the radio is retuned in a frame.
constexpr double level_delay = 0.11;

constexpr float least_level_coherence = 0.6F;

/// With fewer samples a symbol, the steps of the carrier's phase cannot be rebuilt from audio.
constexpr double least_rate_to_rebuild = 2;

/// What a discriminator's two levels fill, short of their images at `in_rate` samples a symbol.
Downconverter::Band level_band(double in_rate = HUGE_VAL)
{
    const double pass = std::min(0.62, 0.42 * in_rate);
    return {0, pass, std::min(1.3, in_rate - pass)};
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

double on_the_carrier(const Symbols& /*frame*/) { return 0; }

/// The two tones themselves, up to an index of about 1.3.
Chain tone_chain(Lane& lane, double baud, Origin origin)
{
    const Stream &tones = lane.add(std::make_unique<NarrowTap>(2.2 * widest_coherent)),
                 &iq = lane.iq();
    // Flags pull the centre of the spectrum towards one tone, by up to 3/8 of the spacing.
    const auto expected = [&lane](double time) {
        const double centre = lane.band_at(time).centre;
        return Tones{{0.48, centre},
                     {0.8, centre},
                     {1.12, centre},
                     {0.8, centre - 0.25},
                     {0.8, centre + 0.25}};
    };
    const auto prior = [=](const Candidate& seen) { return prior_of(seen, drift_sigma(baud)); };
    const auto followed = [&iq](const Symbols& frame, Detector& detector) {
        return placed(followed_carrier(frame, detector), frame, iq);
    };
    const auto keyed = [&](const Symbols& frame, Detector&) {
        const Symbols symbols = start_of(frame);
        const Samples samples = tones.read(symbols, tone_rate, tone_filter());
        return placed(keyed_carrier(symbols, unwrapped_phases(samples, tone_rate)), frame, iq);
    };
    const Steadiness carrier = origin == Origin::radio ? Steadiness::steady : Steadiness::wandering;
    Chain chain{&tones,
                std::make_shared<ToneAcquisition>(expected, Clock::crystal),
                {{"coherent", least_tone_coherence,
                  [=, &tones] { return std::make_unique<CoherentDetector>(tones, carrier); }, prior,
                  followed},
                 {"noncoherent", only_sure,
                  [&] { return std::make_unique<NoncoherentDetector>(tones); }, prior, keyed}}};
    for (Branch& branch : chain.branches)
        if (origin == Origin::radio)
            branch.tone_centre = on_the_carrier;
    return chain;
}

/// The two levels that a discriminator makes of the carrier, at any index. `lane` holds that
/// carrier, unless the levels came as audio.
Chain level_chain(const Stream& levels, const Lane* lane)
{
    const auto prior = [=](Candidate seen) {
        seen.h = lane ? 2 * lane->band_at(seen.time).spread : 0;
        SyncState state = prior_of(seen, 0);
        state.covariance.bottomRightCorner<4, 4>().setZero(); // it follows only the timing
        return state;
    };
    const auto carrier = [=](const Symbols& frame, Detector&) -> std::optional<Carrier> {
        if (!lane)
            return {};
        Symbols symbols = start_of(frame);
        const auto measure = [&](const Band& band) {
            std::vector<double> cycles = channel_phases(symbols, lane->iq(), band);
            return keyed_carrier(symbols, std::move(cycles));
        };
        const Carrier first = measure(lane->band_at(symbols[symbols.size() / 2].start));

        // One tone of a wide signal can give the levels, but only both give the carrier.
        Symbols seen = symbols;
        for (Symbol& symbol : seen) {
            symbol.carrier = first.frequency;
            symbol.h += first.more_spacing;
        }
        const Carrier both = placed(first, seen, lane->iq());
        if (both.more_spacing == 0 && both.frequency == first.frequency)
            return first;
        return measure({both.frequency, std::abs(seen[0].h + both.more_spacing) / 2 + 1.5, 0, 0});
    };
    Branch branch{"baseband", least_level_coherence,
                  [&] { return std::make_unique<BasebandDetector>(levels); }, prior, carrier};
    if (lane)
        branch.tone_centre = on_the_carrier;
    return {&levels, std::make_shared<BasebandAcquisition>(), {branch}};
}

class CarrierKeyer final : public Keyer {
public:
    explicit CarrierKeyer(const ModulatorSettings& settings) : d_settings(settings) {}

    void key(const std::uint8_t* levels, Index count, Samples& out) override
    {
        const Modem& modem = d_settings.modem;
        const double length = d_settings.sample_rate / modem.baud, bt = d_settings.bt;
        const double half_index = (modem.space_hz - modem.mark_hz) / 2 / modem.baud;
        const double sigma = bt > 0 ? std::sqrt(std::log(2)) / (two_pi * bt) : 0;
        const auto sign = [&](Index k) {
            return levels[std::clamp<Index>(k, 0, count - 1)] ? 1 : -1;
        };
        for (Index k = 0; k < count; ++k) {
            for (; d_next_sample < length; ++d_next_sample) {
                // The filter rounds each change of level, by an amount that dies away either side.
                const double t = d_next_sample / length;
                double level = sign(k), area = sign(k) * t;
                for (int edge = -2; sigma > 0 && edge <= 3; ++edge) {
                    const int change = sign(k + edge) - sign(k + edge - 1);
                    const double x = std::abs(t - edge) / sigma;
                    const double tail = change ? std::erfc(x / std::sqrt(2)) / 2 : 0;
                    level += change * (t < edge ? tail : -tail);
                    area += change * sigma * (std::exp(-x * x / 2) / std::sqrt(two_pi) - x * tail);
                }
                out.push_back(is_real(d_settings.signal) ? Sample(level)
                                                         : phasor(d_cycles + half_index * area));
            }
            d_next_sample -= length;
            d_cycles = wrap_cycles(d_cycles + half_index * sign(k));
        }
    }

private:
    ModulatorSettings d_settings;
    double d_next_sample = 0; ///< its time after the start of the next symbol, in samples
    double d_cycles = 0;      ///< the carrier's phase at the start of the next symbol
};

class Fsk final : public Scheme {
    void check(const Modem& modem) const override
    {
        checked("baud", modem.baud, 200, highest_baud);
    }

    double least_sample_rate(const Modem& modem, Form form) const override
    {
        return form == Form::audio ? 1.25 * modem.baud
                                   : std::max(1.5 * modem.baud, 2.2 * modem.deviation_hz);
    }

    double usual_width_hz(const Modem& modem) const override
    {
        return std::max(1.2 * modem.baud, 2 * modem.deviation_hz);
    }

    double reach_hz(const Modem& modem) const override
    {
        return std::max({least_reach_hz, widest_coherent * modem.baud, told_reach_hz(modem)});
    }

    void build(Builder& receiver, Form form) const override
    {
        const double baud = receiver.baud, in_rate = receiver.settings.sample_rate / baud;
        if (form == Form::iq) {
            Channeliser::Search search{0, narrowest, widest_untold, least_spacing, true};
            // Tones that are further apart would pass for two signals.
            if (const Modem& modem = receiver.settings.modem;
                told_reach_hz(modem) > widest_untold * baud)
                search = {0, 0.8 * modem.deviation_hz / baud, told_reach_hz(modem) / baud,
                          2 * told_reach_hz(modem) / baud, true};
            const auto chains = [&](Lane& lane) {
                const Chain tones = tone_chain(lane, baud, Origin::radio);
                const Stream& levels =
                    lane.add(std::make_unique<DelayTap>(lane.iq().rate, level_band(), level_delay));
                return std::vector{tones, level_chain(levels, &lane)};
            };
            return receiver.on_radio_iq({tone_rate, search, chains});
        }
        receiver.add(0, level_chain(receiver.input(tone_rate, level_band(in_rate)), nullptr));
        const auto chains = [&](Lane& lane) {
            return std::vector{tone_chain(lane, baud, Origin::audio)};
        };
        if (in_rate >= least_rate_to_rebuild)
            receiver.on_rebuilt_iq(
                1.3 * baud,
                {tone_rate, {0, narrowest, widest_coherent, least_spacing, true}, chains});
    }

    std::unique_ptr<Keyer> keyer(const ModulatorSettings& settings) const override
    {
        const Modem& modem = settings.modem;
        checked("the spacing of mark_hz and space_hz", spacing_hz(modem), 0.2 * modem.baud,
                100 * modem.baud);
        checked("sample_rate", settings.sample_rate, spacing_hz(modem) + modem.baud, 64e6);
        if (settings.bt != 0)
            checked("bt", settings.bt, 0.2, 10);
        return std::make_unique<CarrierKeyer>(settings);
    }

    /// A stated deviation is seldom exact.
    static double told_reach_hz(const Modem& modem)
    {
        return 1.2 * modem.deviation_hz + narrowest * modem.baud;
    }
};

} // namespace

const Scheme& fsk_scheme()
{
    static const Fsk scheme;
    return scheme;
}

} // namespace gr::leolink::dsp
