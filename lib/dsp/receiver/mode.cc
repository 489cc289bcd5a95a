#include "dsp/receiver/mode.h"

#include "dsp/afsk/modem.h"
#include "dsp/receiver/acquisition/baseband_acquisition.h"
#include "dsp/receiver/acquisition/tone_acquisition.h"
#include "dsp/receiver/branches.h"
#include "dsp/receiver/detection/fm_shape.h"
#include "dsp/receiver/framing/fx25_framer.h"
#include "dsp/receiver/framing/hdlc_framer.h"
#include "dsp/receiver/front_end/spur_notch.h"
#include "dsp/receiver/front_end/taps.h"

namespace gr::leolink::dsp {

namespace {

using Tones = std::vector<ToneAcquisition::Tones>;

// Half the widths of signals.
constexpr double narrowest_fm_hz = 2800, widest_fm_hz = 8800;
constexpr double narrowest_fsk = 0.5, widest_coherent_fsk = 1.1,
                 widest_fsk = 3.6;      ///< cycles a symbol
constexpr double wide_fsk_spread = 0.3; ///< rms: that of flags at an index of 0.9
constexpr double fsk_spacing = 1.5;     ///< the least between two signals, in cycles a symbol

// Tones that are heard in SSB move with the tuning.
constexpr double sideband_search_hz = 700;
const std::vector<double> sideband_shifts{-0.5, -0.33, -0.17, 0.17, 0.33, 0.5}; ///< cycles a symbol

constexpr double least_fm_baud = 1000; ///< below this, FM is wider than FmShape's samples hold

/// Above this, hiss from a channel filter has so few dimensions in a symbol that it fits FM too.
constexpr double most_undone_fm_baud = 2400;

// Of the radio whose audio is remodulated: how far off tune it is, and half its filter's width.
constexpr double mistuning_hz = 3000, usual_channel_hz = 8200;

/// What a discriminator's two levels fill, in cycles a symbol.
constexpr Downconverter::Band level_band{0, 0.62, 1.3};

/// The part of the audio that holds the tones. It stops hum and sub-audible tones.
Downconverter::Band tone_band(const Modem& modem)
{
    const double pass = modulation_index(modem) / 2 + 0.585;
    return {centre_hz(modem) / modem.baud, pass, std::min(pass + 0.29, 2.0)};
}

/// Where a stream of IQ comes from.
enum class Origin { radio, audio };

class Builder {
public:
    explicit Builder(const ReceiverSettings& settings)
        : d_settings(settings), d_baud(settings.modem.baud), d_direct(is_direct(settings.signal))
    {
    }

    Mode build() &&
    {
        if (is_real(d_settings.signal)) {
            d_direct ? levels_in_audio() : tones_in_audio();
            if (d_settings.coherent)
                on_carrier(remodulated(), Origin::audio, 1);
        } else {
            const Stream& iq =
                iq_input(d_settings.offset_hz, d_settings.search_hz + 0.9 * widest_hz(), {});
            on_carrier(iq, Origin::radio, Channeliser::most_lanes);
            on_carrier(add<SpurNotch>(iq, d_baud).notched(), Origin::radio, 1);
        }
        return std::move(d_mode);
    }

private:
    void tones_in_audio()
    {
        const Downconverter::Band band = tone_band(d_settings.modem);
        const Stream& tones = input(tone_rate, band, {});
        chain(0, tones, bell_acquisition(sideband_shifts),
              tone_branches(tones, band.centre, nullptr));
        if (d_baud * sideband_shifts.back() >= sideband_search_hz / 2)
            return;
        // Narrow tones in SSB can be further off than their stream reaches.
        const double half_width = band.pass, reach = sideband_search_hz / d_baud;
        const double pass = std::min(reach + half_width, 0.9 * band.centre);
        const Stream& audio =
            input(fast_fft_size(std::ceil(3 * pass + 1)), {band.centre, pass, pass + 0.5}, {});
        Lane& lane =
            add<Channeliser>(audio,
                             Channeliser::Search{reach, 0.8 * half_width, half_width, 2 * reach}, 1)
                .lanes()[0];
        const Stream& found = lane.add(std::make_unique<NarrowTap>(band.noise_bandwidth()));
        const auto expected = [&lane, h = modulation_index(d_settings.modem)](double time) {
            const double centre = lane.band_at(time).centre;
            return Tones{{h, centre}, {h, centre - 0.3 * h}, {h, centre + 0.3 * h}};
        };
        chain(0, found, std::make_unique<ToneAcquisition>(expected, Clock::crystal),
              tone_branches(found, band.centre, nullptr));
    }

    void levels_in_audio()
    {
        const Stream& levels = input(tone_rate, level_band, {});
        chain(0, levels, std::make_unique<BasebandAcquisition>(),
              {baseband_branch(levels, nullptr)});
    }

    void on_carrier(const Stream& iq, Origin origin, int lanes)
    {
        const double reach =
            (origin == Origin::radio ? 1.04 * d_settings.search_hz : mistuning_hz) / d_baud;
        const double widest = origin == Origin::radio ? widest_fsk : widest_coherent_fsk;
        const Channeliser::Search fsk{reach, narrowest_fsk, widest, fsk_spacing, true};
        const Channeliser::Search fm{reach, narrowest_fm_hz / d_baud, widest_hz() / d_baud,
                                     0.8 * widest_hz() / d_baud};
        std::size_t number = 0;
        for (Lane& lane : add<Channeliser>(iq, d_direct ? fsk : fm, lanes).lanes())
            d_direct ? direct_fsk(number++, lane, origin) : tones_on_fm(number++, lane, origin);
        if (origin == Origin::radio)
            return;
        d_mode.lanes[0].back().rescues = [input = d_mode.inputs.back().get()] {
            return input->undoes();
        };
        for (Branch& branch : d_mode.lanes[0].back().branches) {
            branch.name = "undone-" + branch.name;
            branch.carrier = [](auto&, auto&) { return std::nullopt; }; // the tuning is unknown
        }
    }

    void tones_on_fm(std::size_t number, Lane& lane, Origin origin)
    {
        const Downconverter::Band band = tone_band(d_settings.modem);
        const Stream& tones = lane.add(std::make_unique<DelayTap>(lane.iq().rate, band));
        std::vector<Branch> branches = tone_branches(tones, band.centre, &lane);
        // Undone audio has no carrier to measure, so there the cheaper branch goes first.
        if (d_baud >= least_fm_baud && (origin == Origin::radio || d_baud <= most_undone_fm_baud))
            branches.insert(branches.begin() + (origin == Origin::audio),
                            fm_branch(lane, band.centre, d_baud, steadiness(origin)));
        chain(number, tones, bell_acquisition({}), std::move(branches));
    }

    void direct_fsk(std::size_t number, Lane& lane, Origin origin)
    {
        const Stream& tones = lane.add(std::make_unique<NarrowTap>(2.2 * widest_coherent_fsk));
        // Flags pull the centre of the spectrum towards one tone, by up to 3/8 of the spacing.
        const auto expected = [&lane](double time) {
            const Band band = lane.band_at(time);
            const double centre = band.centre;
            Tones all{{0.48, centre},
                      {0.8, centre},
                      {1.12, centre},
                      {0.8, centre - 0.25},
                      {0.8, centre + 0.25}};
            if (band.spread > wide_fsk_spread)
                all.insert(all.end(),
                           {{1.3, centre}, {1.15, centre - 0.42}, {1.15, centre + 0.42}});
            return all;
        };
        chain(number, tones, std::make_unique<ToneAcquisition>(expected, Clock::crystal),
              fsk_branches(tones, lane.iq(), d_baud, steadiness(origin)));
        if (origin == Origin::audio)
            return;
        const Stream& levels = lane.add(std::make_unique<DelayTap>(lane.iq().rate, level_band));
        chain(number, levels, std::make_unique<BasebandAcquisition>(),
              {baseband_branch(levels, &lane)});
    }

    static Steadiness steadiness(Origin origin)
    {
        return origin == Origin::radio ? Steadiness::steady : Steadiness::wandering;
    }

    std::unique_ptr<Acquisition> bell_acquisition(std::vector<double> shifts) const
    {
        const auto expected = [h = modulation_index(d_settings.modem)](double) {
            return Tones{{h, 0}};
        };
        return std::make_unique<ToneAcquisition>(expected, Clock::loose, std::move(shifts));
    }

    double widest_hz() const
    {
        return std::max(widest_fm_hz, (d_direct ? widest_coherent_fsk : 2.5) * d_baud);
    }

    const Stream& input(int rate, Downconverter::Band band, std::optional<Remodulator> remodulator)
    {
        const double in_rate = d_settings.sample_rate / d_baud;
        return d_mode.inputs
            .emplace_back(std::make_unique<Input>(in_rate, rate, band, std::move(remodulator)))
            ->stream;
    }

    const Stream& remodulated()
    {
        // Beyond the station's channel filter there is no noise to hold a signal against.
        const double half_width_hz = std::max(usual_channel_hz, (d_direct ? 1.3 : 2.5) * d_baud);
        return iq_input(0, half_width_hz, Remodulator(d_settings.sample_rate, d_baud));
    }

    const Stream& iq_input(double offset_hz, double pass_hz, std::optional<Remodulator> remodulator)
    {
        const double in_rate = d_settings.sample_rate / d_baud;
        const double pass = std::min(pass_hz / d_baud, 0.43 * in_rate);
        const int least = d_direct ? tone_rate : FmShape::points;
        const int rate = fast_fft_size(std::max<int>(std::ceil(pass / 0.43 - 1e-6), least));
        return input(rate, {offset_hz / d_baud, pass, std::min<double>(rate, in_rate) - pass},
                     std::move(remodulator));
    }

    template <class Stage, class... Arguments>
    Stage& add(const Arguments&... arguments)
    {
        return static_cast<Stage&>(
            *d_mode.front_ends.emplace_back(std::make_unique<Stage>(arguments...)));
    }

    void chain(std::size_t lane, const Stream& stream, std::unique_ptr<Acquisition> acquisition,
               std::vector<Branch> branches)
    {
        if (!d_settings.coherent)
            branches.erase(branches.begin(), branches.end() - 1);
        for (Branch& branch : branches) {
            branch.hears_hiss = is_real(d_settings.signal);
            branch.framers = [ax25 = d_settings.ax25, direct = d_direct] {
                return framers(ax25, direct);
            };
        }
        d_mode.lanes.resize(std::max(d_mode.lanes.size(), lane + 1));
        d_mode.lanes[lane].push_back({stream, std::move(acquisition), std::move(branches)});
    }

    static Framers framers(bool ax25, bool direct)
    {
        Framers all;
        for (const Line line : {Line::plain, Line::scrambled}) {
            if (ax25 && (direct || line == Line::plain)) {
                all.push_back(std::make_unique<HdlcFramer>(line, !direct));
                all.push_back(std::make_unique<Fx25Framer>(line));
            }
        }
        return all;
    }

    const ReceiverSettings& d_settings;
    double d_baud;
    bool d_direct;
    Mode d_mode;
};

} // namespace

Mode mode_for(const ReceiverSettings& settings) { return Builder(settings).build(); }

double usual_width_hz(const ReceiverSettings& settings)
{
    return is_direct(settings.signal) ? 1.2 * settings.modem.baud
                                      : std::max(2 * narrowest_fm_hz, 2 * settings.modem.baud);
}

double least_sample_rate(const ReceiverSettings& settings)
{
    if (is_direct(settings.signal))
        return (is_real(settings.signal) ? 2 : 1.5) * settings.modem.baud;
    const Downconverter::Band band = tone_band(settings.modem);
    return 2 * (band.centre + band.pass) * settings.modem.baud;
}

} // namespace gr::leolink::dsp
