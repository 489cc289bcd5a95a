// BPSK, plain, differential or Manchester coded: as IQ, or as the audio of an SSB receiver.

#include "dsp/modes/branch_parts.h"
#include "dsp/modes/builder.h"
#include "dsp/receiver/acquisition/bpsk_acquisition.h"
#include "dsp/receiver/detection/bpsk_detector.h"
#include "dsp/receiver/front_end/taps.h"

namespace gr::leolink::dsp {

namespace {

// Half widths, in cycles a chip: of the narrowest signal, of the widest main lobe, and of what is
// kept, which holds some of a square pulse's side lobes.
constexpr double narrowest = 0.45, widest = 0.9, kept = 1.65;

constexpr double most_drift_hz_per_s = 250;

// The rms errors of a candidate's carrier, and of its drift.
constexpr double carrier_sigma = 2e-3, most_drift_sigma = 1.2e-5;

int chips_of(const Modem& modem) { return modem.manchester ? 2 : 1; }
double chip_rate(const Modem& modem) { return chips_of(modem) * modem.baud; }

/// `origin` is the frequency at the middle of the lane's IQ.
Chain chain_for(Lane& lane, const Modem& modem, double origin)
{
    const int chips = chips_of(modem);
    const Stream& iq =
        lane.add(std::make_unique<NarrowTap>(2 * kept * chips, BpskPulse::chip_points * chips));
    const auto detector = [=, &iq] {
        return std::make_unique<BpskDetector>(iq, modem.baud, chips, modem.differential);
    };
    const auto prior = [=](const Candidate& seen) {
        SyncState state = prior_of(seen, std::min(drift_sigma(modem.baud), most_drift_sigma));
        state.mean[SyncState::drift] = seen.drift;
        state.covariance(SyncState::carrier, SyncState::carrier) = square(carrier_sigma);
        if (!seen.timed)
            state.covariance(SyncState::time, SyncState::time) = square(0.25);
        return state;
    };
    const auto carrier = [=](const Symbols& frame, Detector& follower) {
        Carrier measured = followed_carrier(frame, follower);
        measured.frequency += origin;
        return measured;
    };
    const auto centre = [&lane](double time) { return lane.band_at(time).centre; };
    return {
        &iq,
        std::make_shared<BpskAcquisition>(centre, chips, most_drift_hz_per_s / square(modem.baud)),
        {{"bpsk", 0, detector, prior, carrier}}};
}

/// Root raised cosines. In audio the carrier is where SSB receivers are usually set to put it.
class PhaseKeyer final : public Keyer {
public:
    explicit PhaseKeyer(const ModulatorSettings& settings) : d_settings(settings) {}

    static double audio_hz(const Modem& modem) { return std::max(1500.0, 1.25 * chip_rate(modem)); }

    void key(const std::uint8_t* levels, Index count, Samples& out) override
    {
        constexpr double rolloff = 0.35, peak = 1.6;
        constexpr int reach = 6;
        const Modem& modem = d_settings.modem;
        std::vector<float> chips(reach);
        for (Index k = 0; k < count; ++k) {
            d_sign = (modem.differential ? d_sign : 1) * (levels[k] ? 1 : -1);
            chips.push_back(d_sign);
            if (modem.manchester)
                chips.push_back(-d_sign);
        }
        chips.resize(chips.size() + reach);
        const double length = d_settings.sample_rate / chip_rate(modem);
        for (std::size_t k = reach; k + reach < chips.size(); ++k, d_next_sample -= length) {
            for (; d_next_sample < length; ++d_next_sample) {
                double level = 0;
                for (int i = -reach; i <= reach; ++i)
                    level += chips[k + i] *
                             root_raised_cosine(d_next_sample / length - 0.5 - i, rolloff);
                d_cycles = wrap_cycles(d_cycles + audio_hz(modem) / d_settings.sample_rate);
                out.push_back(is_real(d_settings.signal)
                                  ? phasor(d_cycles) * static_cast<float>(level / peak)
                                  : Sample(level));
            }
        }
    }

private:
    ModulatorSettings d_settings;
    double d_next_sample = 0; ///< its time after the start of the next chip, in samples
    double d_cycles = 0;      ///< of the carrier in audio
    float d_sign = 1;
};

class Bpsk final : public Scheme {
    void check(const Modem& modem) const override
    {
        checked("baud", modem.baud, 200, highest_baud);
    }

    double least_sample_rate(const Modem& modem, Form form) const override
    {
        return (form == Form::audio ? 2.7 : 1.5) * chip_rate(modem);
    }

    double usual_width_hz(const Modem& modem) const override { return 1.2 * chip_rate(modem); }
    double reach_hz(const Modem& modem) const override { return 1.4 * chip_rate(modem); }

    void build(Builder& receiver, Form form) const override
    {
        const Modem& modem = receiver.settings.modem;
        const int chips = chips_of(modem), rate = BpskPulse::chip_points * chips;
        const double origin =
            form == Form::audio ? receiver.settings.sample_rate / 4 / modem.baud : 0;
        const Builder::OnCarrier plan{
            rate,
            {origin, narrowest * chips, widest * chips, 1.3 * chips, false, form == Form::audio},
            [&](Lane& lane) { return std::vector{chain_for(lane, modem, origin)}; }};
        if (form == Form::iq)
            return receiver.on_radio_iq(plan);
        // The positive frequencies of SSB audio are its IQ.
        receiver.despite_spurs(receiver.wide_input(origin, origin, rate), plan, 2);
    }

    std::unique_ptr<Keyer> keyer(const ModulatorSettings& settings) const override
    {
        const double carrier_hz =
            is_real(settings.signal) ? PhaseKeyer::audio_hz(settings.modem) : 0;
        checked("sample_rate", settings.sample_rate,
                2 * carrier_hz + 1.5 * chip_rate(settings.modem), 64e6);
        return std::make_unique<PhaseKeyer>(settings);
    }
};

} // namespace

const Scheme& bpsk_scheme()
{
    static const Bpsk scheme;
    return scheme;
}

} // namespace gr::leolink::dsp
