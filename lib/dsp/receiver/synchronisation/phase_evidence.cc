#include "dsp/receiver/synchronisation/phase_evidence.h"

namespace gr::leolink::dsp {

namespace {

constexpr int warm_up = 24; ///< symbols before a chunk that start its phase reference

// The share of the curvature that counts where decisions are often wrong, and the SNRs between
// which they cease to be. A lower share pulls in sooner, and overshoots.
constexpr float flattened = 0.65F, erring_snr = 6, clean_snr = 16;

/// The curvature of a symbol's log-likelihood in its phase, given its error as a phasor.
float curvature_of(Phase phase, Sample error, float snr)
{
    // The band finder can leave an FM carrier so far off that the cosine nears zero, where
    // Newton's step would throw it further off on the other side.
    if (phase == Phase::carrier)
        return std::max(error.real(), 0.7F * magnitude(error));
    // Wrong decisions side with the tones that they were made with, which flattens the likelihood.
    const float clean = std::clamp((snr - erring_snr) / (clean_snr - erring_snr), 0.0F, 1.0F);
    return (flattened + (1 - flattened) * clean) * std::max(error.real(), 0.0F);
}

} // namespace

void add_phase_evidence(SyncState::Evidence& evidence, Phase phase, const Symbols& symbols,
                        const Samples& correlations, int first, float forgetting)
{
    using Slopes = Eigen::Matrix<float, 8, 1>; // padded, to fill vector registers
    const float of_tones = phase != Phase::carrier;
    const float of_carrier = phase != Phase::fm_tones;
    const float on_fm = phase == Phase::fm_tones;

    Eigen::Matrix<float, 8, SyncState::size> curvature = decltype(curvature)::Zero();
    Slopes gradient = Slopes::Zero();
    Slopes slope_sum = Slopes::Zero(); // with `weight`, what the reference has taken up already
    float weight = 1e-20F;
    Sample reference = 0;
    float excess = 0; // spaces less marks so far
    const int last = std::min<int>(first + chunk_symbols, symbols.size());
    for (int k = std::max(0, first - warm_up); k < last; ++k) {
        const Symbol& symbol = symbols[k];
        const float t = k - first + 0.5F - chunk_symbols / 2.0F;
        const float sign = symbol.level ? 1 : -1;
        const float frequency = of_tones * (symbol.deviation() + on_fm * symbol.tone);

        // How the phase, in cycles, changes with each element of the state.
        Slopes slopes;
        slopes << -frequency, -frequency * t, of_tones * (excess + sign / 2) / 2, on_fm * t,
            of_carrier * t, of_carrier * t * t / 2, 0, 0;
        excess += sign;

        const Sample r = correlations[k];
        const float length = magnitude(r);
        if (k >= first) {
            const Slopes unforeseen = (slopes - slope_sum / weight) * static_cast<float>(two_pi);
            const float trust = weight / (weight + length); // the reference is noisy too
            const Sample error = trust * r * std::conj(unit(reference));
            gradient += unforeseen * error.imag();
            curvature.noalias() += (unforeseen * curvature_of(phase, error, symbol.snr)) *
                                   unforeseen.head<SyncState::size>().transpose();
        }
        reference = forgetting * (reference + r);
        slope_sum = forgetting * (slope_sum + length * slopes);
        weight = forgetting * (weight + length) + 1e-20F;
    }
    evidence.gradient += gradient.head<SyncState::size>().cast<double>();
    evidence.curvature += curvature.topRows<SyncState::size>().cast<double>();
}

void PhaseMemory::learn(const Samples& correlations, float earlier)
{
    std::array<float, 4> re{}, im{}, scores{};
    for (const Sample r : correlations) {
#pragma omp simd
        for (std::size_t i = 0; i < d_choices.size(); ++i) {
            scores[i] += (r.real() * re[i] + r.imag() * im[i]) /
                         std::sqrt(re[i] * re[i] + im[i] * im[i] + 1e-20F);
            re[i] = d_choices[i] * re[i] + r.real();
            im[i] = d_choices[i] * im[i] + r.imag();
        }
    }
    for (std::size_t i = 0; i < d_choices.size(); ++i)
        d_scores[i] = earlier * d_scores[i] + scores[i];
    d_choice = std::max_element(d_scores.begin(), d_scores.end()) - d_scores.begin();
}

} // namespace gr::leolink::dsp
