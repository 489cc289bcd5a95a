#include "dsp/receiver/second_pass.h"

#include "dsp/receiver/framing/combining.h"

namespace gr::leolink::dsp {

namespace {

// A frame is detected again, a few times at most, while each pass raises the SNR and the frame is
// not beyond hope. More patience finds few frames more, at much CPU time.
constexpr int most_passes = 5;
constexpr float least_gain = 1.01F;

} // namespace

bool SecondPass::run()
{
    float doubt = 0;
    Symbols symbols;
    const auto delivered_by = [&](Effort effort) {
        const auto alternatives = track.redetect(around.first, around.last, effort, symbols);
        const bool repair = results.repair && effort != Effort::quick;
        track.smooth(around.first, around.last);
        auto result = framer.decode(symbols, {asked, effort, repair ? &alternatives : nullptr});
        doubt = result.doubt;
        return deliver(symbols, std::move(result));
    };
    float snr = 0;
    for (int pass = 0; pass < most_passes; ++pass) {
        if (delivered_by(pass == 0 ? Effort::quick : framer.effort()))
            return true;
        if (doubt > Framer::hopeless / (pass + 1))
            return doubt < Framer::hopeless && with_other_branches(std::move(symbols));
        if (const float before = std::exchange(snr, track.snr(around.first, around.last));
            snr < least_gain * before)
            break;
    }
    return (snr > track.detector().forgiving_snr() && delivered_by(Effort::forgiving)) ||
           with_other_branches(std::move(symbols));
}

bool SecondPass::with_other_branches(Symbols symbols)
{
    for (const auto& [name, other] : results.near_misses) {
        auto both = results.repair && name != branch ? combine(symbols, other) : std::nullopt;
        if (!both)
            continue;
        auto result = framer.decode(both->symbols, {asked, framer.effort(), &both->alternatives});
        for (Decoded& frame : result.frames)
            frame.repaired = true;
        if (deliver(both->symbols, std::move(result)))
            return true;
    }
    results.near_misses[branch] = std::move(symbols);
    return false;
}

} // namespace gr::leolink::dsp
