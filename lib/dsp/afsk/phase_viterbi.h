#pragma once

#include "dsp/basics.h"

#include <array>
#include <optional>

namespace gr::leolink::dsp {

/// The Viterbi detector for binary CPFSK with h = p / q and a known carrier. Its states are the
/// 2q terminal phases, of which every other one can be reached at any one symbol.
class PhaseViterbi {
public:
    struct Decision {
        std::uint8_t bit; ///< 1 is the upper tone
        Sample metric;    ///< g in the paper: its argument is the carrier's phase error
    };

    /// The first symbol starts at phase zero.
    PhaseViterbi(int p, int q, int delay);

    /// Takes a symbol's matches with the lower and the upper tone. Decides the symbol `delay`
    /// before it, once there is one.
    std::optional<Decision> push(std::array<Sample, 2> matches);

    /// Forgets all symbols. The next may start at any multiple of 1 / q cycle.
    void restart();

    /// Decides the symbols still held.
    std::vector<Decision> finish() const;

private:
    int before(int state, int bit) const { return d_before[2 * state + bit]; }
    int best_state() const;
    Decision step_back(Index symbol, int& state) const;

    int d_delay;
    Samples d_phases; ///< exp(-j beta) for each state
    std::vector<int> d_before;
    std::vector<float> d_scores, d_next_scores;
    std::vector<std::array<Sample, 2>> d_matches; ///< rings of delay + 1 symbols
    std::vector<std::uint8_t> d_bits;
    Index d_count = 0;
};

} // namespace gr::leolink::dsp
