#include "dsp/afsk/modulator.h"

namespace gr::leolink::dsp {

namespace {
constexpr int closing_flags = 3;
}

Modulator::Modulator(const ModulatorSettings& settings) : d_settings(settings)
{
    const Modem& modem = settings.modem;
    check_modem(modem);
    double highest_hz = settings.signal == Signal::fsk ? spacing_hz(modem) / 2 + modem.baud / 2
                                                       : std::max(modem.mark_hz, modem.space_hz);
    if (settings.signal == Signal::fm)
        highest_hz += checked("deviation_hz", settings.deviation_hz, 100, 100'000);
    checked("sample_rate", settings.sample_rate, 2 * highest_hz, 64e6);
    checked("preamble_flags", settings.preamble_flags, 1, 1000);
    checked("gap_s", settings.gap_s, 0, 60);
}

void Modulator::key(const std::uint8_t* levels, Index count, Samples& out)
{
    const Modem& modem = d_settings.modem;
    const double rate = d_settings.sample_rate;
    const double centre = d_settings.signal == Signal::fsk ? centre_hz(modem) : 0;
    for (Index k = 0; k < count; ++k) {
        const double hz = (levels[k] ? modem.space_hz : modem.mark_hz) - centre;
        const auto tone_at = [&](double sample) { return d_tone_cycles + hz * sample / rate; };
        // The integral of deviation x cos(tone), in cycles.
        const auto carrier_at = [&](double sample) {
            const double swing =
                std::sin(two_pi * tone_at(sample)) - std::sin(two_pi * d_tone_cycles);
            return d_carrier_cycles + d_settings.deviation_hz / (two_pi * hz) * swing;
        };
        const bool fm = d_settings.signal == Signal::fm;
        const double length = rate / modem.baud;
        for (; d_next_sample < length; ++d_next_sample)
            out.push_back(phasor(fm ? carrier_at(d_next_sample) : tone_at(d_next_sample)));
        d_next_sample -= length;
        d_carrier_cycles = fm ? wrap_cycles(carrier_at(length)) : 0;
        d_tone_cycles = wrap_cycles(tone_at(length));
    }
}

Index Modulator::send(const Bytes& frame, Samples& out)
{
    checked("the length of a frame", frame.size(), shortest_frame, longest_frame);
    const Index before = out.size();
    const Levels levels = encode_frame(frame, d_settings.preamble_flags, closing_flags);
    key(levels.data(), levels.size(), out);
    const Index length = out.size() - before;
    out.resize(out.size() + std::llround(d_settings.gap_s * d_settings.sample_rate));
    return length;
}

} // namespace gr::leolink::dsp
