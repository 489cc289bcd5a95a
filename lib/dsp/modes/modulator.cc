#include "dsp/modes/modulator.h"

#include "dsp/receiver/framing/hdlc.h"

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
