#pragma once

#include "dsp/receiver/framing/framer.h"

#include <functional>

namespace gr::leolink::dsp {

/// Those of the symbols that lie in a stretch.
Symbols part_of(const Symbols& symbols, Stretch part);

/// All the symbols, less any ends where the signal is not there.
Stretch with_signal(const Symbols& symbols);

/// How many of the decisions in a stretch their ratios expect to be wrong.
double expected_errors(const Symbols& symbols, Stretch stretch);

/// -log of the probability that all the decisions in a stretch are right.
float doubt_in(const Symbols& symbols, Stretch stretch);

/// The Symbol::misfit above which something other than noise has ruined a symbol of this stretch.
float erasure_limit(const Symbols& symbols, Stretch stretch);

/// Lowers the ratios of ruined symbols, and of those just before them, to what is left to trust.
void soften_ruined(Symbols& symbols, Stretch present);

/// The log-likelihood that a repair may cost under a 16-bit check. More gives more frames, and more
/// wrong ones. It falls faster than the doubt rises, as in heavy noise few frames dilute those.
inline float repair_budget(float doubt) { return 7 - 2 * doubt; }

enum class Verdict { wrong, right, enough };

/// Offers other paths through a stretch to `judge`, the likeliest first, until it has the right one
/// or enough. Returns whether it found one, and then leaves that path in `levels`.
///
/// First come the detector's alternatives in any combination that costs no more than `budget`. Then
/// come the fillings of a few symbols that something other than noise has ruined, with an infinite
/// cost. A 16-bit check passes a wrong path once in 32,768 tries. So a path is offered only if it
/// is far likelier than that to be right, and the share of wrong frames is bounded in any noise.
bool list_decode(const Symbols& symbols, Stretch stretch, const Alternatives& alternatives,
                 float budget, Levels& levels,
                 const std::function<Verdict(const Levels&, float cost)>& judge);

} // namespace gr::leolink::dsp
