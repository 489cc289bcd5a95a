#pragma once

#include "dsp/receiver/acquisition/acquisition.h"

namespace gr::leolink::dsp {

/// Acquires two levels in the real part of a stream, as a discriminator makes of FSK.
///
/// The mean over one symbol lies furthest from the baseline once a symbol, which gives the clock.
class BasebandAcquisition final : public Acquisition {
public:
    std::optional<Candidate> search(const Stream& stream, Index first) override;
};

} // namespace gr::leolink::dsp
