#pragma once

#include "dsp/basics.h"

#include <gnuradio/leolink/tdma_settings.h>

#include <array>
#include <optional>

namespace gr::leolink::dsp {

/// The samples, turned by `slope` cycles more with each one.
Samples shifted(const Sample* samples, Index count, double slope);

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

    struct Carrier {
        double frequency_hz = 0;
        double log_odds = 0; ///< by which it passed the test against noise
        double keyed = 0;    ///< the share of PSK's symbols that differ from the one before
        std::array<double, 2> alias_log_odds{}; ///< that PSK lies at the alias below, and above
    };

    struct Reading {
        double start; ///< in samples from the start of the stretch
        std::vector<Point> points;
        Carrier carrier;
    };

    explicit BurstMeter(const BurstFormat& format);

    /// Of a burst, in samples.
    Index length() const { return d_length; }

    /// How many samples a burst may be early or late.
    Index slack() const { return 3 + d_length / 32; }

    /// Its patterns have unit energy.
    const BurstFormat& format() const { return d_format; }

    /// How strongly a burst shows at each start that the samples have room for.
    std::vector<double> profile(const Samples& samples) const;

    /// Nothing if the samples could well be noise.
    std::optional<Reading> measure(const Samples& samples, bool weigh_aliases = false);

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
    std::optional<Carrier> find_carrier(const Chips& chips, double starts_tried) const;
    std::array<double, 2> alias_log_odds(const Sample* burst, double slope, double density) const;
    double strip(Chips& chips, double slope, double& keyed) const;
    double noise(const Chips& chips);

    BurstFormat d_format;
    Index d_length;
    Index d_chips;
    std::vector<Replica> d_replicas;
    double d_noise = 0; ///< N, averaged over recent bursts
    int d_bursts_averaged = 0;
};

} // namespace gr::leolink::dsp
