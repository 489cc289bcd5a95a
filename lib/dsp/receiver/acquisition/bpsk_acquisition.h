#pragma once

#include "dsp/receiver/acquisition/acquisition.h"
#include "dsp/receiver/detection/bpsk_pulse.h"

#include <functional>

namespace gr::leolink::dsp {

/// Acquires BPSK. Squaring takes the keying off, and leaves a line at twice the carrier. With that
/// carrier taken off, the signal lies furthest from zero once a symbol, which gives the clock.
class BpskAcquisition final : public Acquisition {
public:
    /// `centre` says roughly where the carrier is at a time. It drifts by up to `most_drift`.
    BpskAcquisition(std::function<double(double)> centre, int chips, double most_drift);

    std::optional<Candidate> search(const Stream& stream, Index first) override;

private:
    Candidate find_carrier(const Samples& matched) const;

    std::function<double(double)> d_centre;
    BpskPulse d_pulse;
    std::vector<Samples> d_chirps; ///< for each drift that is tried, from the most negative
};

} // namespace gr::leolink::dsp
