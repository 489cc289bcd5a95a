#include "dsp/afsk/modulator.h"

namespace gr::leolink::dsp {

namespace {
constexpr int closing_flags = 3;
}

Modulator::Modulator(const ModulatorSettings& settings) : d_settings(settings)
{
    const Modem& modem = settings.modem;
    check_modem(settings.signal, modem);
    double highest_hz = is_direct(settings.signal) ? spacing_hz(modem) / 2 + modem.baud / 2
                                                   : std::max(modem.mark_hz, modem.space_hz);
    if (settings.signal == Signal::fm)
        highest_hz += checked("deviation_hz", settings.deviation_hz, 100, 100'000);
    if (is_direct(settings.signal))
        checked("the spacing of mark_hz and space_hz", spacing_hz(modem), 0.2 * modem.baud,
                8 * modem.baud);
    if (settings.bt != 0)
        checked("bt", settings.bt, 0.2, 10);
    checked("sample_rate", settings.sample_rate, 2 * highest_hz, 64e6);
    checked("preamble_flags", settings.preamble_flags, 1, 1000);
    checked("gap_s", settings.gap_s, 0, 60);
}

void Modulator::key(const std::uint8_t* levels, Index count, Samples& out)
{
    const Modem& modem = d_settings.modem;
    const double rate = d_settings.sample_rate;
    if (is_direct(d_settings.signal))
        return key_carrier(levels, count, out);
    for (Index k = 0; k < count; ++k) {
        const double hz = levels[k] ? modem.space_hz : modem.mark_hz;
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

void Modulator::key_carrier(const std::uint8_t* levels, Index count, Samples& out)
{
    const Modem& modem = d_settings.modem;
    const double length = d_settings.sample_rate / modem.baud;
    const double half_index = (modem.space_hz - modem.mark_hz) / 2 / modem.baud;
    const double sigma = d_settings.bt > 0 ? std::sqrt(std::log(2)) / (two_pi * d_settings.bt) : 0;
    const auto sign = [&](Index k) { return levels[std::clamp<Index>(k, 0, count - 1)] ? 1 : -1; };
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
            out.push_back(d_settings.signal == Signal::fsk
                              ? phasor(d_tone_cycles + half_index * area)
                              : Sample(level));
        }
        d_next_sample -= length;
        d_tone_cycles = wrap_cycles(d_tone_cycles + half_index * sign(k));
    }
}

Index Modulator::send(const Bytes& frame, Samples& out)
{
    checked("the length of a frame", frame.size(), shortest_frame, longest_frame);
    const Index before = out.size();
    // A descrambler needs some symbols to fall into step.
    const int lead_flags = d_settings.scrambled ? Scrambler::memory / flag_symbols + 1 : 0;
    Levels levels = encode_frame(frame, lead_flags + d_settings.preamble_flags, closing_flags);
    Scrambler scrambler;
    for (std::size_t k = 0; d_settings.scrambled && k < levels.size(); ++k)
        levels[k] = scrambler.scramble(levels[k]);
    key(levels.data(), levels.size(), out);
    const Index length = out.size() - before;
    out.resize(out.size() + std::llround(d_settings.gap_s * d_settings.sample_rate));
    return length;
}

} // namespace gr::leolink::dsp
