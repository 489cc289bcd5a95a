#include "dsp/receiver/receiver.h"

#include "dsp/afsk/modem.h"
#include "dsp/receiver/hunter.h"
#include "dsp/receiver/spur_notch.h"

#include <variant>

namespace gr::leolink::dsp {

namespace {

constexpr double block_s = 0.02;
constexpr double least_iq_rate = 48'000; ///< holds the carrier search and half an FM channel more

ReceiverSettings validated(const ReceiverSettings& settings)
{
    check_modem(settings.modem);
    const Downconverter::Band band = tone_band(settings.modem);
    const double highest_hz = settings.signal == Signal::fsk ? 0 : band.centre_hz;
    checked("sample_rate", settings.sample_rate, 2 * (highest_hz + band.pass_hz), 64e6);
    const double reach_hz = settings.signal == Signal::audio ? 0 : settings.sample_rate / 2;
    checked("offset_hz", settings.offset_hz, -reach_hz, reach_hz);
    return settings;
}

/// An IQ stream with the front end and the hunter that work on it.
struct IqChain {
    IqChain(const ReceiverSettings& settings, const Stream& iq, Harvest& harvest)
        : front_end(settings, iq), hunter(settings, front_end.tones(), &front_end, harvest)
    {
    }

    IqFrontEnd front_end;
    Hunter hunter;
};

/// Listens to IQ as it is, and to a copy without its spurs.
class IqListener {
public:
    IqListener(const ReceiverSettings& settings, const Stream& iq, Harvest& harvest)
        : d_notch(iq), d_plain(settings, iq, harvest),
          d_notched(settings, d_notch.notched(), harvest)
    {
    }

    void update()
    {
        d_notch.update();
        d_plain.front_end.update();
        d_notched.front_end.update();
        d_plain.hunter.update();
        d_notched.hunter.update(d_notch.active());
    }

    void finish()
    {
        d_plain.hunter.finish();
        d_notched.hunter.finish();
    }

private:
    SpurNotch d_notch;
    IqChain d_plain, d_notched;
};

/// Audio is a stream of tones already, and needs only a hunter.
using Listener = std::variant<Hunter, IqListener>;

Listener listener_for(const ReceiverSettings& settings, const Stream& stream, Harvest& harvest)
{
    if (settings.signal == Signal::audio)
        return Listener(std::in_place_type<Hunter>, settings, stream, nullptr, harvest);
    return Listener(std::in_place_type<IqListener>, settings, stream, harvest);
}

} // namespace

struct Receiver::Parts {
    static int stream_rate(const ReceiverSettings& settings)
    {
        const double least = settings.signal == Signal::audio ? 1 : least_iq_rate;
        return tone_rate * static_cast<int>(std::ceil(least / (tone_rate * settings.modem.baud)));
    }

    static Downconverter::Band band(const ReceiverSettings& settings)
    {
        if (settings.signal == Signal::audio)
            return tone_band(settings.modem);
        const double pass_hz = std::min(channel_hz, 0.43 * settings.sample_rate);
        return {settings.offset_hz, pass_hz,
                std::min(least_iq_rate, settings.sample_rate) - pass_hz};
    }

    explicit Parts(const ReceiverSettings& settings)
        : stream(stream_rate(settings), noise_bandwidth(band(settings), settings.modem.baud)),
          downconverter(settings.sample_rate, stream.rate * settings.modem.baud, band(settings)),
          listener(listener_for(settings, stream, harvest))
    {
        harvest.repair = settings.repair;
        harvest.wants_carrier = settings.signal != Signal::audio;
    }

    Stream stream; ///< the tones for audio, and otherwise IQ
    Downconverter downconverter;
    Harvest harvest;
    Listener listener;
};

Receiver::Receiver(const ReceiverSettings& settings)
    : d_settings(validated(settings)), d_clock(settings.sample_rate, settings.start),
      d_parts(std::make_unique<Parts>(settings)),
      d_block(static_cast<std::size_t>(block_s * settings.sample_rate) *
              (settings.signal == Signal::audio ? 1 : 2))
{
}

Receiver::~Receiver() = default;

void Receiver::enable_soft_symbols() { d_parts->harvest.wants_soft = true; }

void Receiver::push(const float* audio, Index count, Output& out)
{
    if (d_settings.signal != Signal::audio)
        throw std::invalid_argument("a receiver for IQ takes complex samples");
    take(audio, count, out);
}

void Receiver::push(const Sample* iq, Index count, Output& out)
{
    if (d_settings.signal == Signal::audio)
        throw std::invalid_argument("a receiver for audio takes real samples");
    take(reinterpret_cast<const float*>(iq), 2 * count, out);
}

void Receiver::take(const float* values, Index count, Output& out)
{
    while (count > 0) {
        const Index taken = std::min<Index>(count, d_block.size() - d_filled);
        std::copy_n(values, taken, d_block.begin() + d_filled);
        values += taken;
        count -= taken;
        d_filled += taken;
        if (d_filled == d_block.size())
            process(out);
    }
}

void Receiver::finish(Output& out)
{
    // Silence carries the last symbols through every delay.
    const double delay_s = 0.2 + 4.0 * chunk_symbols / d_settings.modem.baud;
    for (int i = 0; i * block_s < delay_s; ++i) {
        std::fill(d_block.begin() + d_filled, d_block.end(), 0);
        process(out);
    }
    std::visit([](auto& listener) { listener.finish(); }, d_parts->listener);
    collect(out);
}

void Receiver::process(Output& out)
{
    Parts& parts = *d_parts;
    d_filled = 0;
    if (d_settings.signal == Signal::audio)
        parts.downconverter.push(d_block.data(), d_block.size(), parts.stream.samples);
    else
        parts.downconverter.push(reinterpret_cast<const Sample*>(d_block.data()),
                                 d_block.size() / 2, parts.stream.samples);
    std::visit([](auto& listener) { listener.update(); }, parts.listener);
    parts.stream.forget_old();
    collect(out);
    const double oldest = static_cast<double>(parts.stream.samples.begin()) / parts.stream.rate;
    d_clock.forget_before(oldest / d_settings.modem.baud * d_settings.sample_rate);
}

void Receiver::collect(Output& out)
{
    constexpr std::array<const char*, 3> branch_names{"fm", "coherent", "noncoherent"};
    const double baud = d_settings.modem.baud;
    Harvest& harvest = d_parts->harvest;
    for (Catch& caught : harvest.catches) {
        const Symbol &first = caught.symbols.front(), &last = caught.symbols.back();
        const double count = caught.symbols.size();
        const double period = (last.start + last.period - first.start) / count;
        double snr = 0, h = 0, centre = 0;
        for (const Symbol& symbol : caught.symbols) {
            snr += symbol.snr / count;
            h += symbol.h / count;
            centre += (caught.branch == Branch::fm ? symbol.tone / period : symbol.carrier) / count;
        }

        double middle_hz = centre * baud; // between the tones
        if (d_settings.signal == Signal::fsk)
            middle_hz = 0;
        else if (caught.branch != Branch::fm)
            middle_hz += centre_hz(d_settings.modem);
        const Carrier carrier = caught.carrier.value_or(Carrier{NAN, NAN});

        const double offset_s = std::max(first.start, 0.0) / baud;
        const double position = offset_s * d_settings.sample_rate;
        const auto sample = static_cast<Index>(position);
        const double half_spacing_hz = h / period * baud / 2;
        const double up = d_settings.modem.space_hz > d_settings.modem.mark_hz ? 1 : -1;
        out.frames.push_back({std::move(caught.bytes), d_clock.at(sample, position - sample),
                              offset_s, count * period / baud, 10 * std::log10(snr), baud / period,
                              middle_hz - up * half_spacing_hz, middle_hz + up * half_spacing_hz,
                              carrier.frequency * baud, carrier.sigma * baud,
                              branch_names[static_cast<int>(caught.branch)], caught.repaired});
    }
    harvest.catches.clear();
    out.soft.insert(out.soft.end(), harvest.soft.begin(), harvest.soft.end());
    harvest.soft.clear();
}

} // namespace gr::leolink::dsp
