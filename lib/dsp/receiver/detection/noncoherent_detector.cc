#include "dsp/receiver/detection/noncoherent_detector.h"

namespace gr::leolink::dsp {

namespace {

constexpr int points = 4;

/// The window on a symbol. It reaches a little into the neighbours, where the two tones are
/// nearer to orthogonal.
constexpr std::array<float, points + 2> window{0.3F, 1, 1, 1, 1, 0.3F};

/// How fast the early-late difference grows with the timing error, for each edge and symbol.
constexpr float edge_slope = 1.0F;

} // namespace

SyncState::Vector NoncoherentDetector::process_noise() const
{
    SyncState::Vector rms = SyncState::Vector::Zero();
    rms[SyncState::time] = 0.015;
    rms[SyncState::period] = 1e-4;
    rms[SyncState::h] = 2e-3;
    rms[SyncState::carrier] = 4e-3;
    return rms;
}

float NoncoherentDetector::distance(const SyncState::Vector& guess, const Symbol& symbol) const
{
    // Within about a tone's own width, it hardly matters where the tones are.
    const bool near = std::abs(guess[SyncState::h] - symbol.h) < 0.45 &&
                      std::abs(guess[SyncState::carrier] - symbol.carrier) < 0.25;
    return near ? 0 : HUGE_VALF;
}

void NoncoherentDetector::read(const Symbols& symbols)
{
    Samples y = d_tones.read(symbols, points, tone_filter());
    y.insert(y.begin(), 2, 0);
    y.insert(y.end(), 2, 0);

    std::array<std::array<Sample, window.size()>, 2> taps;
    const float step = symbols[symbols.size() / 2].h / 2 / points;
    for (std::size_t n = 0; n < window.size(); ++n) {
        taps[0][n] = window[n] * phasor(step * n);
        taps[1][n] = std::conj(taps[0][n]);
    }

    d_looks.resize(symbols.size());
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        for (int tone = 0; tone < 2; ++tone) {
            std::array<Sample, 3> matches{};
            for (std::size_t n = 0; n < window.size(); ++n)
                for (int shift = 0; shift < 3; ++shift)
                    matches[shift] += y[k * points + shift + n] * taps[tone][n];
            d_looks[k].early[tone] = magnitude(matches[0]);
            d_looks[k].prompt[tone] = magnitude(matches[1]);
            d_looks[k].late[tone] = magnitude(matches[2]);
            d_looks[k].matches[tone] = matches[1];
        }
    }
}

void NoncoherentDetector::begin(Symbols& symbols)
{
    // Split the symbols by the ratio of the tones, half-way between its two extremes.
    read(symbols);
    std::vector<float> angles;
    angles.reserve(d_looks.size());
    for (const Look& look : d_looks)
        angles.push_back(std::atan2(look.prompt[1], look.prompt[0]));
    std::vector<float> sorted = angles;
    std::sort(sorted.begin(), sorted.end());
    const std::size_t tail = sorted.size() / 12;
    const float split = (sorted[tail] + sorted[sorted.size() - 1 - tail]) / 2;
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        symbols[k].level = angles[k] > split;
        symbols[k].amplitude = d_looks[k].prompt.norm();
        symbols[k].noise = square(symbols[k].amplitude) + 1e-24F;
        symbols[k].snr = presence_range().second;
    }
    d_clusters = {Strengths(1, 0), Strengths(0, 1)};
    learn(symbols, 0);
    measure_levels(symbols);
}

NoncoherentDetector::Strengths NoncoherentDetector::direction() const
{
    return d_clusters[1] - d_clusters[0];
}

Alternatives NoncoherentDetector::detect(Symbols& symbols, Effort /*effort*/)
{
    read(symbols);
    const float boundary = direction().dot(d_clusters[0] + d_clusters[1]) / 2;
    const auto lead = [&](std::size_t k) {
        return direction().dot(d_looks[k].prompt) - symbols[k].amplitude * boundary;
    };
    // The amplitude moves the boundary, and is measured with the decisions: so twice.
    for (std::size_t k = 0; k < symbols.size(); ++k)
        symbols[k].level = lead(k) > 0;
    measure_levels(symbols);

    Alternatives alternatives;
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        Symbol& symbol = symbols[k];
        symbol.level = lead(k) > 0;
        symbol.llr = std::min(std::abs(lead(k)) * symbol.amplitude / symbol.noise, surest_llr);
        symbol.doubt = 0;
        if (symbol.llr < surest_llr) {
            symbol.doubt = std::log1p(std::exp(-symbol.llr));
            alternatives.push_back({symbol.llr, static_cast<int>(k), Levels(1, !symbol.level)});
        }
    }
    return alternatives;
}

void NoncoherentDetector::measure_levels(Symbols& symbols) const
{
    std::vector<Eigen::Array4f> means(symbols.size());
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        const Strengths &seen = d_looks[k].prompt, &cluster = d_clusters[symbols[k].level];
        means[k] = {seen.dot(cluster), cluster.squaredNorm(), seen.squaredNorm(), 0};
    }
    smooth(means, level_forgetting);
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        Symbol& symbol = symbols[k];
        const float match = means[k][0], energy = means[k][1] + 1e-9F, total = means[k][2];
        symbol.amplitude = match / energy;
        symbol.noise = std::max(total - symbol.amplitude * match, 1e-3F * total) / 2 + 1e-24F;
        symbol.snr = square(symbol.amplitude) * direction().squaredNorm() / (4 * symbol.noise);
        const Strengths expected = symbol.amplitude * d_clusters[symbol.level];
        symbol.misfit =
            (d_looks[k].prompt - expected).squaredNorm() / (expected.squaredNorm() + 1e-30F);
    }
}

SyncState::Evidence NoncoherentDetector::evidence(const Symbols& symbols, int first) const
{
    SyncState::Evidence evidence;
    const int last = std::min<int>(first + chunk_symbols, symbols.size() - 1);
    const Sample step = phasor(symbols[first].h / 2);
    for (int k = first; k < last; ++k) {
        const Symbol& symbol = symbols[k];
        const float weight = presence(symbol.snr) * std::min(symbol.snr, 20.0F);
        if (weight == 0)
            continue;
        const float sign = symbol.level ? 1 : -1;
        if (symbols[k + 1].level != symbol.level) {
            // Windows moved towards an edge lose as much from either side, if it is on time.
            const Strengths inner = d_looks[k].late + d_looks[k + 1].early;
            const Strengths outer = d_looks[k].prompt + d_looks[k + 1].prompt;
            const float error = sign * direction().dot(inner - outer) /
                                (symbol.amplitude * direction().squaredNorm() * edge_slope);
            evidence.add(SyncState::time, 1, SyncState::period, k + 1 - first - chunk_symbols / 2.0,
                         error, weight);
        } else {
            const Sample turn = d_looks[k + 1].matches[symbol.level] *
                                std::conj(d_looks[k].matches[symbol.level] *
                                          (symbol.level ? step : std::conj(step)));
            evidence.add(SyncState::carrier, two_pi, SyncState::h, pi * sign, unit(turn).imag(),
                         weight / 4);
        }
    }
    return evidence;
}

void NoncoherentDetector::learn(Symbols& symbols, float forgetting)
{
    for (int level = 0; level < 2; ++level) {
        d_sums[level] *= forgetting;
        d_weights[level] *= forgetting;
    }
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        const Symbol& symbol = symbols[k];
        const float weight = presence(symbol.snr) * symbol.amplitude / symbol.noise;
        d_sums[symbol.level] += weight * d_looks[k].prompt;
        d_weights[symbol.level] += weight * symbol.amplitude;
    }
    for (int level = 0; level < 2; ++level)
        d_clusters[level] = (d_sums[level] + 0.1F * d_clusters[level]) / (d_weights[level] + 0.1F);
}

} // namespace gr::leolink::dsp
