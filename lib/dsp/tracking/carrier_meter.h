#pragma once

#include "dsp/fft.h"

#include <optional>

namespace gr::leolink::dsp {

/// A carrier's unwrapped phase over one interval, in cycles. Whole cycles are arbitrary, but the
/// same for all three.
struct CarrierArc {
    double first; ///< where the interval begins
    double mean;
    double last;     ///< where it ends
    double slope;    ///< in cycles an interval
    double energy;   ///< E/N0 of the whole interval
    double variance; ///< of the mean
};

/// Finds a carrier in one interval of samples and follows its phase.
///
/// The spectrum gives the frequency and the strength. The samples are then mixed down and summed
/// in segments, as short as the strength allows, whose phases are unwrapped. So a strong carrier
/// may sweep, or have a line much wider than the inverse of the interval.
class CarrierMeter {
public:
    explicit CarrierMeter(Index length);

    /// Nothing, where no carrier stands out of the noise.
    std::optional<CarrierArc> measure(const Samples& interval);

private:
    struct Line {
        double frequency; ///< cycles a sample
        double energy;    ///< E/N0
    };

    std::optional<Line> find_line(const Samples& interval);

    std::vector<float> d_window;
    Fft d_fft;
    std::vector<float> d_power;
    std::vector<double> d_running; ///< sums of d_power, carried on past the band's edge
};

} // namespace gr::leolink::dsp
