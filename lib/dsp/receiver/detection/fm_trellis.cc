#include "dsp/receiver/detection/fm_trellis.h"

#include "dsp/receiver/detection/traceback.h"

#include <utility>

namespace gr::leolink::dsp {

namespace {

// Survivors merge if so many levels agree, and their tone phases in one of so many sectors. More
// of these, of survivors or of beam lose the right path less often, and cost time.
constexpr int state_levels = 4, state_phases = 16;
constexpr std::size_t quick_survivors = 12, thorough_survivors = 48;
constexpr float quick_beam = 13, thorough_beam = 16; ///< log-likelihood behind the best

constexpr int jump_phases = 12;        ///< tried at a jump; fewer leave more to pull in
constexpr float jump_price = 10;       ///< log-likelihood; lower lets wrong paths off more lightly
constexpr float jump_information = 12; ///< inverse variance of theta after a jump, in rad^-2

/// A quick search tries jumps only after a symbol that gained less than this share of what was
/// expected. Jumps are most of the work on a strong signal.
constexpr float share_before_jumps = 0.75F;

float log_i0(Sample z) { return std::sqrt(power(z) + 4); }

struct Survivor {
    float score;
    Sample carrier;    ///< as in the tone trellis: the decaying sum of correlations
    float spin;        ///< radians that the carrier turns in a symbol
    float theta;       ///< cycles
    float information; ///< inverse variance of theta, in rad^-2
    std::uint32_t levels;
    int node; ///< its place among the survivors of its step
};

struct Node {
    Merge merge;
    float theta;
};

class Search {
public:
    Search(const FmShape& shape, FmMemory memory, Effort effort)
        : d_shape(shape), d_memory(memory), d_quick(effort == Effort::quick),
          d_most_survivors(d_quick ? quick_survivors : thorough_survivors),
          d_beam(d_quick ? quick_beam : thorough_beam)
    {
    }

    void step(const Symbol& symbol, const Sample* samples)
    {
        const float expected = 2 * square(symbol.amplitude) / symbol.noise;
        if (!d_quick || d_survivors.empty() || d_best < share_before_jumps * expected)
            add_jumps();
        d_candidates.clear();
        d_slots.fill(-1);
        d_matched.fill(false);
        d_best = -1e30F;
        for (const Survivor& survivor : d_survivors)
            for (int level = 0; level < 2; ++level)
                extend(survivor, level, symbol, samples);
        keep_best();
    }

    const Node& node(int step, int survivor) const { return d_nodes[d_firsts[step] + survivor]; }

private:
    struct Candidate {
        Survivor survivor;
        Node node;
        float loser_score;
    };

    void add_jumps()
    {
        const bool starting = d_survivors.empty();
        Survivor jump = starting ? Survivor{} : d_survivors.front();
        jump.score -= starting ? 0 : jump_price;
        jump.carrier = std::min(magnitude(jump.carrier), 1.0F) * unit(jump.carrier);
        jump.information = jump_information;
        for (int i = 0; i < jump_phases; ++i) {
            d_survivors.push_back(jump);
            jump.theta += 1.0F / jump_phases;
        }
    }

    void extend(const Survivor& from, int level, const Symbol& symbol, const Sample* samples)
    {
        const int bin = FmShape::bin_of(from.theta);
        const int which = level * FmShape::bins + bin;
        if (!std::exchange(d_matched[which], true))
            d_matches[which] = d_shape.match(samples, level, bin);
        const FmShape::Match& match = d_matches[which];

        const float scale = 2 * symbol.amplitude / symbol.noise;
        Sample carrier = from.carrier;
        if (level != static_cast<int>(from.levels & 1))
            carrier *= d_shape.step_to(level, bin);
        const Sample sum = carrier + scale * match.value;
        const float length = log_i0(sum);
        const float score = from.score + length - log_i0(carrier);
        if (score < d_best - d_beam)
            return;
        d_best = std::max(d_best, score);

        // A scalar Kalman update of theta.
        const float information =
            from.information + scale * symbol.amplitude * d_shape.waveform(level, bin).slope_power;
        const float pull = scale * (match.sloped * std::conj(sum)).imag() / length;
        const float theta = from.theta + pull / (information * static_cast<float>(two_pi));
        const float next = theta + symbol.tone + (level ? symbol.h : -symbol.h) / 2;
        float spin = 0;
        Sample reference = d_memory.carrier.forgetting * sum;
        if (d_memory.carrier.frequency_gain > 0) {
            const float error = (match.value * std::conj(carrier)).imag() /
                                (log_i0(carrier) * symbol.amplitude + 1e-20F);
            spin = from.spin + d_memory.carrier.frequency_gain * std::clamp(error, -1.5F, 1.5F);
            reference *= rough_phasor(spin / two_pi);
        }
        offer({{score, reference, spin, next - std::rint(next), d_memory.tone * information + 1,
                from.levels << 1 | level, 0},
               {{from.node, from.node, surest_llr, static_cast<std::uint8_t>(level)}, theta},
               -1e30F});
    }

    void offer(Candidate offered)
    {
        const int phase = std::lrint(offered.survivor.theta * state_phases) & (state_phases - 1);
        int& slot = d_slots[phase << state_levels | offered.survivor.levels % (1 << state_levels)];
        if (slot < 0) {
            slot = d_candidates.size();
            d_candidates.push_back(offered);
            return;
        }
        Candidate& held = d_candidates[slot];
        if (offered.survivor.score > held.survivor.score) {
            offered.node.merge.loser = held.node.merge.loser;
            offered.loser_score = held.loser_score;
            std::swap(offered, held);
        }
        // One that differs only in its phases is no alternative.
        if (offered.survivor.levels != held.survivor.levels &&
            offered.survivor.score > held.loser_score) {
            held.node.merge.loser = offered.node.merge.winner;
            held.loser_score = offered.survivor.score;
        }
    }

    void keep_best()
    {
        d_order.clear();
        for (std::size_t i = 0; i < d_candidates.size(); ++i)
            if (i == 0 || d_candidates[i].survivor.score >= d_best - d_beam)
                d_order.emplace_back(d_best - d_candidates[i].survivor.score, i);
        if (d_order.size() > d_most_survivors) {
            std::nth_element(d_order.begin(), d_order.begin() + d_most_survivors, d_order.end());
            d_order.resize(d_most_survivors);
        }
        std::iter_swap(d_order.begin(), std::min_element(d_order.begin(), d_order.end()));

        d_firsts.push_back(d_nodes.size());
        d_survivors.clear();
        for (const auto& [behind, i] : d_order) {
            Candidate& kept = d_candidates[i];
            kept.node.merge.margin = kept.survivor.score - kept.loser_score;
            kept.survivor.score = -behind;
            kept.survivor.node = d_survivors.size();
            d_nodes.push_back(kept.node);
            d_survivors.push_back(kept.survivor);
        }
    }

    const FmShape& d_shape;
    FmMemory d_memory;
    bool d_quick;
    std::size_t d_most_survivors;
    float d_beam;
    std::vector<Survivor> d_survivors; ///< the best first
    std::vector<Node> d_nodes;
    std::vector<std::size_t> d_firsts; ///< where each step's nodes begin

    // Of the step in hand.
    std::vector<Candidate> d_candidates;
    std::vector<std::pair<float, int>> d_order;
    std::array<int, state_phases << state_levels> d_slots{};
    std::array<bool, 2 * FmShape::bins> d_matched{};
    std::array<FmShape::Match, 2 * FmShape::bins> d_matches;
    float d_best = 0;
};

} // namespace

Alternatives search_fm(Symbols& symbols, const Samples& samples, const FmShape& shape,
                       FmMemory memory, Effort effort)
{
    Search search(shape, memory, effort);
    for (std::size_t k = 0; k < symbols.size(); ++k)
        search.step(symbols[k], &samples[k * FmShape::points]);

    for (int k = symbols.size() - 1, survivor = 0; k >= 0; --k) {
        symbols[k].phase = search.node(k, survivor).theta;
        survivor = search.node(k, survivor).merge.winner;
    }
    return trace_back(symbols, 0, effort,
                      [&](int k, int survivor) { return search.node(k, survivor).merge; });
}

} // namespace gr::leolink::dsp
