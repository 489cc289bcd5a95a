#include "dsp/modes/modulator.h"

namespace gr::leolink::dsp {

namespace {
constexpr int closing_flags = 3;
}

Modulator::Modulator(const ModulatorSettings& settings) : d_settings(settings)
{
    const Scheme& scheme = scheme_of(settings.signal);
    scheme.check(settings.modem);
    d_keyer = scheme.keyer(settings);
    checked("preamble_flags", settings.preamble_flags, 1, 1000);
    checked("gap_s", settings.gap_s, 0, 60);
    if (!settings.framing.name.empty())
        d_described = describe(settings.framing);
}

Levels Modulator::levels_for(const Bytes& frame) const
{
    if (d_described)
        return encode_frame(*d_described, frame, d_settings.preamble_flags);
    checked("the length of a frame", frame.size(), shortest_frame, longest_frame);
    // A descrambler needs some symbols to fall into step.
    const int lead_flags = d_settings.scrambled ? Scrambler::memory / flag_symbols + 1 : 0;
    return scrambled(encode_frame(frame, lead_flags + d_settings.preamble_flags, closing_flags),
                     d_settings.scrambled ? Line::scrambled : Line::plain);
}

Index Modulator::send(const Bytes& frame, Samples& out)
{
    const Index before = out.size();
    const Levels levels = levels_for(frame);
    key(levels.data(), levels.size(), out);
    const Index length = out.size() - before;
    out.resize(out.size() + std::llround(d_settings.gap_s * d_settings.sample_rate));
    return length;
}

} // namespace gr::leolink::dsp
