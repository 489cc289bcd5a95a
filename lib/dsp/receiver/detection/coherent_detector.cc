#include "dsp/receiver/detection/coherent_detector.h"

#include "dsp/receiver/detection/tone_trellis.h"

#include <functional>
#include <utility>

namespace gr::leolink::dsp {

namespace {

constexpr int points = ToneShape::points;
constexpr float loudest = 4;      ///< a symbol is limited to this much of the expected energy
constexpr float worst_misfit = 4; ///< of a symbol, against the noise; it averages 1.5

/// Where the shortest phase memory predicts best, the frequency may wander too, as it does when a
/// synthesiser's loop works against the keying. Then each survivor follows that with this gain.
constexpr float restless_gain = 0.1F;

/// The levels of symbols k - 2 to k + 1.
int pattern_at(const Symbols& symbols, int k)
{
    int levels = 0;
    for (int i = k - 2; i <= k + 1; ++i)
        levels = levels << 1 | symbols[std::clamp<int>(i, 0, symbols.size() - 1)].level;
    return levels;
}

} // namespace

SyncState::Vector CoherentDetector::process_noise() const
{
    SyncState::Vector rms = SyncState::Vector::Zero();
    rms[SyncState::time] = 0.008;
    rms[SyncState::period] = 6e-5;
    rms[SyncState::h] = 2e-3;
    rms[SyncState::carrier] = d_centre == Steadiness::wandering ? 1.5e-2 : 2e-3;
    rms[SyncState::drift] = d_centre == Steadiness::fixed ? 0 : 8e-6;
    return rms;
}

float CoherentDetector::distance(const SyncState::Vector& guess, const Symbol& symbol) const
{
    return coherent_distance(guess[SyncState::h] - symbol.h,
                             guess[SyncState::carrier] - symbol.carrier);
}

void CoherentDetector::begin(Symbols& symbols)
{
    d_shape.fit(symbols.front().h);
    const Samples samples = d_tones.read(symbols, points, tone_filter());
    std::vector<float> energies(symbols.size());
    for (std::size_t k = 0; k < symbols.size(); ++k)
        energies[k] = energy_of<points>(&samples[k * points]);
    const auto median = energies.begin() + energies.size() / 2;
    std::nth_element(energies.begin(), median, energies.end());
    for (Symbol& symbol : symbols) {
        symbol.amplitude = std::sqrt(0.7F * *median);
        symbol.noise = 0.15F * *median + 1e-24F;
    }
}

Alternatives CoherentDetector::detect(Symbols& symbols, Effort effort)
{
    read(symbols);
    PhaseLoop loop{d_memory.forgetting()};
    if (d_centre == Steadiness::wandering)
        loop = wandering_loop;
    else if (d_centre == Steadiness::steady && d_memory.is_shortest())
        loop.frequency_gain = restless_gain;
    Alternatives alternatives = search_tones(symbols, d_white, d_shape, loop, effort);
    compare(symbols);
    return alternatives;
}

SyncState::Evidence CoherentDetector::evidence(const Symbols& symbols, int first) const
{
    SyncState::Evidence evidence;
    add_phase_evidence(evidence, Phase::tones, symbols, d_phases, first, d_memory.forgetting());
    return evidence;
}

void CoherentDetector::learn(Symbols& symbols, float forgetting)
{
    // The shape would take up what the SyncState has just corrected, unless it sees the correction.
    const auto moved = [](const Symbol& now, const Symbol& then) {
        return std::abs(now.start - then.start) > 0.015 || std::abs(now.h - then.h) > 0.005 ||
               std::abs(now.carrier - then.carrier) > 0.0025;
    };
    if (!std::equal(symbols.begin(), symbols.end(), d_symbols.begin(), std::not_fn(moved))) {
        read(symbols);
        compare(symbols);
    }
    d_memory.learn(d_phases, forgetting);

    ToneShape::Sums sums;
    Sample before = 0, before_that = 0;
    for (int k = 1; k + 1 < static_cast<int>(symbols.size()); ++k) {
        const Symbol& symbol = symbols[k];
        const int pattern = pattern_at(symbols, k) % ToneShape::patterns;
        const float weight = presence(symbol.snr) / symbol.noise;
        sums.weights[pattern] += weight * square(symbol.amplitude);
        for (int n = 0; n < points; ++n) {
            const Sample y = d_plain[k * points + n];
            sums.waveforms[pattern][n] += weight * symbol.amplitude * y * std::conj(d_starts[k]);
            const Sample left = std::sqrt(weight) *
                                (y - symbol.amplitude * d_starts[k] * d_shape.plain(pattern)[n]);
            sums.noise[0] += power(left);
            sums.noise[1] += left * std::conj(before);
            sums.noise[2] += left * std::conj(before_that);
            before_that = std::exchange(before, left);
        }
    }
    d_shape.learn(sums, forgetting, symbols[symbols.size() / 2].h);
}

Samples CoherentDetector::carrier_phases(Symbols& symbols)
{
    read(symbols);
    compare(symbols);
    return d_phases;
}

void CoherentDetector::read(const Symbols& symbols)
{
    d_symbols = symbols;
    d_plain = d_tones.read(symbols, points, tone_filter());
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        Sample* y = &d_plain[k * points];
        const float limit = loudest * (square(symbols[k].amplitude) + 2 * symbols[k].noise);
        const float energy = energy_of<points>(y);
        for (int n = 0; energy > limit && n < points; ++n)
            y[n] *= std::sqrt(limit / energy);
    }
    d_white = d_shape.whiten(d_plain);
}

/// Holds the samples against the waveform of the decided levels.
void CoherentDetector::compare(Symbols& symbols)
{
    const int count = symbols.size();
    d_phases.resize(count);
    d_starts.resize(count);
    std::vector<float> expected(count);
    Sample keyed = 1; // the phase that the levels so far have added
    Sample turn;
    for (int k = 0; k < count; ++k) {
        if (k == 0 || symbols[k].h != symbols[k - 1].h) {
            turn = phasor(symbols[k].h / 2);
            keyed = unit(keyed);
        }
        const auto& waveform = d_shape.whitened(pattern_at(symbols, k));
        Sample match = 0;
        for (int n = 0; n < points; ++n)
            match += d_white[k * points + n] * std::conj(waveform[n]);
        d_phases[k] = match * std::conj(keyed);
        d_starts[k] = keyed;
        expected[k] = energy_of<points>(waveform.data());
        keyed *= symbols[k].level ? turn : std::conj(turn);
    }

    Samples references = d_phases;
    smooth(references, d_memory.forgetting());
    const float own_share = (1 - d_memory.forgetting()) / (1 + d_memory.forgetting());
    std::vector<Eigen::Array4f> means(count);
    for (int k = 0; k < count; ++k) {
        const Sample reference = unit(references[k]);
        const float along = (d_phases[k] * std::conj(reference)).real();
        const float across =
            (d_phases[k] * std::conj(unit(references[k] - own_share * d_phases[k]))).imag();
        d_starts[k] *= reference;
        means[k] = {along, expected[k], energy_of<points>(&d_white[k * points]),
                    2 * square(across)};
    }
    smooth(means, level_forgetting);

    const float dimensions = std::clamp(d_residual_sum / d_noise_sum, 1.5F, 3.0F);
    d_residual_sum *= 0.9F;
    d_noise_sum *= 0.9F;
    for (int k = 0; k < count; ++k) {
        Symbol& symbol = symbols[k];
        const float match = means[k][0], energy = means[k][1], total = means[k][2];
        symbol.amplitude = std::max(match / energy, 0.0F);
        const float residual = std::max(total - symbol.amplitude * match, 1e-3F * total) + 1e-24F;
        symbol.noise = residual / dimensions;
        symbol.snr = symbol.amplitude * match / symbol.noise;
        // A symbol that fits at no phase has been hit by a click, and counts for little.
        const float misfit =
            energy_of<points>(&d_white[k * points]) - power(d_phases[k]) / expected[k];
        symbol.noise = std::max(symbol.noise, misfit / worst_misfit);
        const float along = (d_phases[k] * std::conj(unit(references[k]))).real();
        const float signal = square(symbol.amplitude) * expected[k];
        symbol.misfit =
            (energy_of<points>(&d_white[k * points]) - 2 * symbol.amplitude * along + signal) /
            (signal + 1e-30F);
        const float present = presence(symbol.snr);
        d_phases[k] *= 2 * present * symbol.amplitude / symbol.noise;
        d_residual_sum += present + 0.003F;
        d_noise_sum += present * means[k][3] / (energy * residual) + 0.0012F;
    }
}

} // namespace gr::leolink::dsp
