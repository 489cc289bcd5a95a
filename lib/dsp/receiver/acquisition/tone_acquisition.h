#pragma once

#include "dsp/receiver/acquisition/clock_line.h"

#include <array>
#include <functional>

namespace gr::leolink::dsp {

/// Acquires keyed tones.
///
/// The best match among all three-symbol patterns peaks once a symbol, which gives the clock. On
/// that clock, sixteen small Viterbi detectors, one for each guess at the two tones, run side by
/// side, and the one that fits best gives the tones.
class ToneAcquisition final : public Acquisition {
public:
    /// Tones around which to search: their spacing and centre, in cycles a symbol.
    struct Tones {
        double h, centre;
    };

    /// `expected` says which tones to try at a time. Where they show a clock and fit badly, they
    /// are also tried with each of the `shifts`.
    ToneAcquisition(std::function<std::vector<Tones>(double)> expected, Clock clock,
                    std::vector<double> shifts = {})
        : d_expected(std::move(expected)), d_clock(clock), d_shifts(std::move(shifts))
    {
    }

    std::optional<Candidate> search(const Stream& stream, Index first) override;

private:
    std::optional<Candidate> search_around(const Samples& samples, Tones tones);
    void correlate(const Samples& samples, Tones tones);
    void find_tones(Candidate& candidate, double h) const;

    std::function<std::vector<Tones>(double)> d_expected;
    Clock d_clock;
    std::vector<double> d_shifts;
    double d_shift = 0;               ///< the last that fitted best
    Index d_next_sweep = 0;           ///< the first symbol at which they may all be tried again
    std::array<Samples, 2> d_matches; ///< with each tone, for a symbol that starts at each sample
};

} // namespace gr::leolink::dsp
