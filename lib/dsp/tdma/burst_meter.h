#pragma once

#include "dsp/basics.h"

#include <gnuradio/leolink/tdma_settings.h>

#include <optional>

namespace gr::leolink::dsp {

/// Finds one burst in a stretch of samples, strips its modulation and measures its phase.
///
/// The burst is first summed into chips: symbols for PSK, and otherwise short runs of samples
/// times the pattern. A periodogram of the chips' M-th power gives a line of phase against time,
/// which decides the symbols and unwraps the points. The noise is measured between the chips.
class BurstMeter {
public:
    struct Point {
        double position; ///< in samples from the start of the stretch
        double phase_cycles;
        double sigma_cycles;
    };

    struct Reading {
        double start; ///< in samples from the start of the stretch
        std::vector<Point> points;
    };

    explicit BurstMeter(const BurstFormat& format);

    /// Of a burst, in samples.
    Index length() const { return d_length; }

    /// How strongly a burst shows at each start that the samples have room for.
    std::vector<double> profile(const Samples& samples) const;

    /// Nothing if the samples could well be noise.
    std::optional<Reading> measure(const Samples& samples);

private:
    struct Chip {
        double position;
        std::complex<double> sum; ///< amplitude x weight, with noise of variance N x weight
        double weight;
    };
    using Chips = std::vector<Chip>;

    struct Replica {
        Samples samples;
        double delay; ///< a fraction of a sample
    };

    double match(const Sample* burst, const Samples& pattern) const;
    Chips known_chips(const Sample* burst, const Samples& pattern) const;
    Chips symbol_chips(const Sample* burst) const;
    std::optional<double> find_slope(const Chips& chips, double starts_tried) const;
    double strip(Chips& chips, double slope) const;
    double noise(const Chips& chips);

    BurstFormat d_format;
    Index d_length;
    Index d_chips;
    std::vector<Replica> d_replicas;
    double d_noise = 0; ///< N, averaged over recent bursts
    int d_bursts_averaged = 0;
};

} // namespace gr::leolink::dsp
