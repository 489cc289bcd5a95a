#pragma once

#include "dsp/receiver/symbol.h"

#include <optional>

namespace gr::leolink::dsp {

struct Combined {
    Symbols symbols;
    Alternatives alternatives;
};

/// Joins two detectors' decisions on one stretch, by the weighted sum of their ratios. Where the
/// transmitter fits neither model well, they seldom err in the same places.
///
/// The symbols keep the times of `own`. Gives nothing if the two are not of the same signal.
std::optional<Combined> combine(const Symbols& own, const Symbols& other);

} // namespace gr::leolink::dsp
