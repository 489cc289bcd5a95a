#pragma once

#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// A stage that makes streams out of another. It knows nothing of symbols.
///
/// Where it has nothing to pass on it writes zeros, which the later stages skip at no cost.
class FrontEnd {
public:
    virtual ~FrontEnd() = default;

    /// Takes in what is new in its input.
    virtual void update() = 0;
};

} // namespace gr::leolink::dsp
