#include "dsp/afsk/phase_viterbi.h"

#include <algorithm>
#include <numeric>

namespace gr::leolink::dsp {

PhaseViterbi::PhaseViterbi(int p, int q, int delay)
    : d_delay(checked("decision_delay", delay, 1, 1000))
{
    checked("h_denominator", q, 1, 256);
    checked("h_numerator", p, 1, 4 * q);
    // State s has the phase pi h s.
    const int states = 2 * q / std::gcd(p, 2 * q);
    for (int state = 0; state < states; ++state) {
        d_phases.push_back(phasor(-0.5 * p * state / q));
        d_before.push_back((state + 1) % states);
        d_before.push_back((state + states - 1) % states);
    }
    d_scores.assign(states, -1e30F);
    d_scores[0] = 0;
    d_next_scores.resize(states);
    d_matches.resize(delay + 1);
    d_bits.resize((delay + 1) * states);
}

std::optional<PhaseViterbi::Decision> PhaseViterbi::push(std::array<Sample, 2> matches)
{
    const int states = d_phases.size();
    const Index slot = d_count++ % (d_delay + 1);
    const float baseline = d_scores[best_state()];
    d_matches[slot] = matches;
    for (int state = 0; state < states; ++state) {
        const auto score = [&](int bit) {
            const int from = before(state, bit);
            return d_scores[from] - baseline + (matches[bit] * d_phases[from]).real();
        };
        const float lower = score(0), upper = score(1);
        d_bits[slot * states + state] = upper > lower;
        d_next_scores[state] = std::max(lower, upper);
    }
    d_scores.swap(d_next_scores);
    if (d_count <= d_delay)
        return {};

    int state = best_state();
    for (Index at = slot, left = d_delay; left > 0; --left, at = (at == 0 ? d_delay : at - 1))
        state = before(state, d_bits[at * states + state]);
    return step_back(d_count - 1 - d_delay, state);
}

std::vector<PhaseViterbi::Decision> PhaseViterbi::finish() const
{
    std::vector<Decision> decisions;
    int state = best_state();
    for (Index symbol = d_count - 1; symbol >= std::max<Index>(d_count - d_delay, 0); --symbol)
        decisions.push_back(step_back(symbol, state));
    return {decisions.rbegin(), decisions.rend()};
}

void PhaseViterbi::restart()
{
    // An odd p gives an even number of states, of which every other one is such a multiple.
    for (std::size_t state = 0; state < d_scores.size(); ++state)
        d_scores[state] = d_scores.size() % 2 == 0 && state % 2 == 1 ? -1e30F : 0;
    d_count = 0;
}

int PhaseViterbi::best_state() const
{
    return std::max_element(d_scores.begin(), d_scores.end()) - d_scores.begin();
}

PhaseViterbi::Decision PhaseViterbi::step_back(Index symbol, int& state) const
{
    const Index slot = symbol % (d_delay + 1);
    const std::uint8_t bit = d_bits[slot * d_phases.size() + state];
    state = before(state, bit);
    return {bit, d_matches[slot][bit] * d_phases[state]};
}

} // namespace gr::leolink::dsp
