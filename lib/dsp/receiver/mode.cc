#include "dsp/receiver/mode.h"

#include "dsp/afsk/modem.h"
#include "dsp/receiver/acquisition/tone_acquisition.h"
#include "dsp/receiver/branches.h"
#include "dsp/receiver/front_end/spur_notch.h"
#include "dsp/receiver/front_end/taps.h"

namespace gr::leolink::dsp {

namespace {

using Tones = std::vector<ToneAcquisition::Tones>;

constexpr double least_iq_rate = 48'000; ///< holds the carrier search and half an FM channel more
constexpr double narrowest_fm_hz = 2800, widest_fm_hz = 8800; ///< either side of the carrier
constexpr double least_fm_baud = 1000; ///< below this, FM is wider than FmShape's samples hold

/// The part of the audio that holds the tones, in cycles a symbol. It stops hum and sub-audible
/// tones.
Downconverter::Band tone_band(const Modem& modem)
{
    const double pass = modulation_index(modem) / 2 + 0.585;
    return {centre_hz(modem) / modem.baud, pass, pass + 0.29};
}

class Builder {
public:
    explicit Builder(const ReceiverSettings& settings)
        : d_settings(settings), d_baud(settings.modem.baud), d_h(modulation_index(settings.modem)),
          d_tones(tone_band(settings.modem))
    {
    }

    Mode build() &&
    {
        if (d_settings.signal == Signal::audio) {
            tones_in_audio(input(tone_rate, d_tones));
            return std::move(d_mode);
        }
        const Stream& iq = iq_input();
        for (const Stream* copy : {&iq, &add<SpurNotch>(iq, d_baud).notched()})
            d_settings.signal == Signal::fm ? tones_on_fm(*copy) : direct_fsk(*copy);
        return std::move(d_mode);
    }

private:
    void tones_in_audio(const Stream& tones)
    {
        chain(
            tones, [h = d_h](double) { return Tones{{h, 0}}; },
            tone_branches(tones, d_tones.centre, nullptr));
    }

    void tones_on_fm(const Stream& iq)
    {
        auto& channel = channeliser(iq, narrowest_fm_hz / d_baud, widest_fm_hz / d_baud);
        const Stream& tones = channel.add(std::make_unique<DelayTap>(iq.rate, d_tones));
        std::vector<Branch> branches = tone_branches(tones, d_tones.centre, &channel);
        if (d_baud >= least_fm_baud)
            branches.insert(branches.begin(), fm_branch(channel, d_tones.centre, d_baud));
        chain(tones, [h = d_h](double) { return Tones{{h, 0}}; }, std::move(branches));
    }

    void direct_fsk(const Stream& iq)
    {
        auto& channel = channeliser(iq, d_h / 2 + 1.0 / 3, d_h / 2 + 1.0 / 3);
        const Stream& tones = channel.add(std::make_unique<NarrowTap>(d_tones.noise_bandwidth()));
        // Flags pull the centre of the spectrum towards one tone, by up to 3/8 of the spacing.
        const auto expected = [&channel, h = d_h](double time) {
            const double centre = channel.band_at(time).centre;
            return Tones{{h, centre}, {h, centre - 0.3 * h}, {h, centre + 0.3 * h}};
        };
        chain(tones, expected, fsk_branches(tones, d_baud));
    }

    const Stream& input(int rate, Downconverter::Band band)
    {
        d_mode.inputs.push_back(std::make_unique<Mode::Input>(
            Mode::Input{{d_settings.sample_rate / d_baud, double(rate), band},
                        {rate, band.noise_bandwidth()}}));
        return d_mode.inputs.back()->stream;
    }

    const Stream& iq_input()
    {
        const double rate_hz = d_settings.sample_rate;
        const double pass_hz = std::min(channel_hz, 0.43 * rate_hz);
        const double stop_hz = std::min(least_iq_rate, rate_hz) - pass_hz;
        return input(tone_rate * static_cast<int>(std::ceil(least_iq_rate / (tone_rate * d_baud))),
                     {d_settings.offset_hz / d_baud, pass_hz / d_baud, stop_hz / d_baud});
    }

    Channeliser& channeliser(const Stream& iq, double narrowest, double widest)
    {
        const double reach = 1.04 * carrier_search_hz / d_baud;
        return add<Channeliser>(iq, Channeliser::Search{reach, narrowest, widest});
    }

    template <class Stage, class... Arguments>
    Stage& add(const Arguments&... arguments)
    {
        return static_cast<Stage&>(
            *d_mode.front_ends.emplace_back(std::make_unique<Stage>(arguments...)));
    }

    void chain(const Stream& stream, std::function<Tones(double)> expected,
               std::vector<Branch> branches)
    {
        if (!d_settings.coherent)
            branches.erase(branches.begin(), branches.end() - 1);
        d_mode.chains.push_back(
            {stream, std::make_unique<ToneAcquisition>(std::move(expected)), std::move(branches)});
    }

    const ReceiverSettings& d_settings;
    double d_baud, d_h;
    Downconverter::Band d_tones;
    Mode d_mode;
};

} // namespace

Mode mode_for(const ReceiverSettings& settings) { return Builder(settings).build(); }

double least_sample_rate(const ReceiverSettings& settings)
{
    const Downconverter::Band band = tone_band(settings.modem);
    return 2 * ((settings.signal == Signal::fsk ? 0 : band.centre) + band.pass) *
           settings.modem.baud;
}

} // namespace gr::leolink::dsp
