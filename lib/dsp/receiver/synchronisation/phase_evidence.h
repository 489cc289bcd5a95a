#pragma once

#include "dsp/receiver/synchronisation/sync_state.h"

#include <array>

namespace gr::leolink::dsp {

/// Which phase a series of correlations measures.
enum class Phase { tones, fm_tones, carrier };

/// Adds what the phases of `correlations` say about the chunk that starts at symbol `first`.
///
/// Each correlation is scaled so that its mean length is the inverse variance of its phase. It
/// is compared with a reference from those before it, which has this forgetting factor, so
/// slow phase noise and the steps that wrong decisions leave behind do little harm.
void add_phase_evidence(SyncState::Evidence& evidence, Phase phase, const Symbols& symbols,
                        const Samples& correlations, int first, float forgetting);

/// Picks how long a phase reference should remember, by which memory predicts best.
class PhaseMemory {
public:
    using Choices = std::array<float, 4>;

    explicit PhaseMemory(Choices choices = {0.6F, 0.8F, 0.91F, 0.96F}) : d_choices(choices) {}

    /// The reference's forgetting factor, for each symbol.
    float forgetting() const { return d_choices[d_choice]; }
    bool is_shortest() const { return d_choice == 0; }

    /// `earlier` is the weight left to earlier calls.
    void learn(const Samples& correlations, float earlier);

private:
    Choices d_choices;
    std::array<float, 4> d_scores{};
    int d_choice = 0;
};

} // namespace gr::leolink::dsp
