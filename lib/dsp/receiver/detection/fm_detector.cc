#include "dsp/receiver/detection/fm_detector.h"

#include "dsp/receiver/detection/fm_trellis.h"

namespace gr::leolink::dsp {

namespace {

constexpr int points = FmShape::points, tone_terms = FmShape::tone_terms;
constexpr float least_modulation = 0.1F; ///< rad^2; less is a bare carrier, however well it fits
constexpr int early_symbols = 192;
constexpr double carrier_pull_in = 0.3; ///< cycles a symbol

/// Of the two-sided average that measures a wandering carrier, once the levels are known.
constexpr float turn_forgetting = 0.85F;
constexpr float most_wander = 0.7F; ///< cycles a symbol

std::array<float, 2> tone_steps(const Symbols& symbols)
{
    const Symbol& middle = symbols[symbols.size() / 2];
    return {middle.tone - middle.h / 2, middle.tone + middle.h / 2};
}

} // namespace

SincFilter FmDetector::filter_for(const Stream& iq)
{
    const double rate = static_cast<double>(points) / iq.rate;
    return {0.42 * rate, 0.58 * rate, 52};
}

/// Of one symbol's samples. The filter takes the rest, or at a high baud the input's own band.
float FmDetector::noise_dimensions() const { return std::min(0.95 * points, d_iq.bandwidth); }

SyncState::Vector FmDetector::process_noise() const
{
    SyncState::Vector rms = SyncState::Vector::Zero();
    rms[SyncState::time] = 0.006;
    rms[SyncState::period] = 5e-5;
    rms[SyncState::h] = 5e-4;
    rms[SyncState::tone] = 5e-4;
    rms[SyncState::carrier] = 2e-3;
    rms[SyncState::drift] = 1e-5;
    return rms;
}

float FmDetector::distance(const SyncState::Vector& guess, const Symbol& symbol) const
{
    if (std::abs(guess[SyncState::carrier] - symbol.carrier - symbol.wander) > carrier_pull_in)
        return HUGE_VALF;
    return coherent_distance(guess[SyncState::h] - symbol.h, guess[SyncState::tone] - symbol.tone);
}

void FmDetector::begin(Symbols& symbols)
{
    const Samples samples = d_iq.read(symbols, points, d_filter);
    const IndexFit fit = fit_indices(samples, tone_steps(symbols));
    d_shape.reset(fit.mark, fit.space);
    float total = 0;
    for (std::size_t k = 0; k < symbols.size(); ++k)
        total += energy_of<points>(&samples[k * points]) / symbols.size();
    for (Symbol& symbol : symbols) {
        symbol.amplitude = std::sqrt(0.8F * fit.energy);
        symbol.noise = (total - 0.8F * fit.energy) / noise_dimensions() + 1e-24F;
    }
}

Alternatives FmDetector::detect(Symbols& symbols, Effort effort)
{
    d_samples = d_iq.read(symbols, points, d_filter);
    d_shape.tabulate(tone_steps(symbols));
    FmMemory memory{d_tone_memory.forgetting(), {d_carrier_memory.forgetting()}};
    if (d_carrier == Steadiness::wandering)
        memory.carrier = wandering_loop;
    Alternatives alternatives = search_fm(symbols, d_samples, d_shape, memory, effort);
    compare(symbols);
    if (d_carrier == Steadiness::wandering)
        follow_wander(symbols);
    d_symbols = symbols;
    return alternatives;
}

/// With the levels known, the carrier's frequency is measured from both sides of each symbol.
void FmDetector::follow_wander(Symbols& symbols)
{
    Samples turns(symbols.size());
    for (std::size_t k = 1; k < symbols.size(); ++k)
        turns[k] = d_carrier_phases[k] * std::conj(d_carrier_phases[k - 1]);
    smooth(turns, turn_forgetting);
    std::vector<float> wander(symbols.size());
    for (std::size_t k = 0; k < symbols.size(); ++k)
        wander[k] = symbols[k].wander + std::arg(turns[k] + 1e-20F) / two_pi;
    smooth(wander, wandering_loop.forgetting);
    for (std::size_t k = 0; k < symbols.size(); ++k)
        symbols[k].wander = std::clamp(wander[k], -most_wander, most_wander);
    d_samples = d_iq.read(symbols, points, d_filter);
    compare(symbols);
}

/// Holds the samples against the waveform of the decided levels.
void FmDetector::compare(Symbols& symbols)
{
    const int count = symbols.size();
    d_carrier_phases.resize(count);
    d_carriers.resize(count);
    d_tone_phases.resize(count);
    Samples sloped(count);
    Sample stepped = 1; // the steps that the carrier has taken so far
    for (int k = 0; k < count; ++k) {
        const int level = symbols[k].level, bin = FmShape::bin_of(symbols[k].phase);
        if (k > 0 && level != symbols[k - 1].level)
            stepped = unit(stepped * d_shape.step_to(level, bin));
        const FmShape::Match match = d_shape.match(&d_samples[k * points], level, bin);
        d_carrier_phases[k] = match.value * std::conj(stepped);
        sloped[k] = match.sloped;
        d_carriers[k] = stepped;
    }

    Samples references = d_carrier_phases;
    smooth(references, d_carrier_memory.forgetting());
    Samples means(count); // of the match and of the energy
    for (int k = 0; k < count; ++k) {
        const Sample reference = unit(references[k]);
        d_carriers[k] *= reference;
        means[k] = {(d_carrier_phases[k] * std::conj(reference)).real(),
                    energy_of<points>(&d_samples[k * points])};
    }
    smooth(means, level_forgetting);

    double keyed = 0; // the tone's phase by the SyncState alone
    for (int k = 0; k < count; ++k) {
        Symbol& symbol = symbols[k];
        symbol.amplitude = std::max(means[k].real(), 0.0F);
        const float total = means[k].imag();
        symbol.noise =
            std::max(total - square(symbol.amplitude), 1e-2F * total) / noise_dimensions() + 1e-24F;
        symbol.snr = square(symbol.amplitude) / symbol.noise;
        const float along = (d_carrier_phases[k] * std::conj(unit(references[k]))).real();
        symbol.misfit = square(along / (symbol.amplitude + 1e-20F) - 1);

        const int bin = FmShape::bin_of(symbols[k].phase);
        if (d_shape.waveform(symbol.level, bin).slope_power < least_modulation)
            symbol.snr = 0;

        const float scale = 2 * presence(symbol.snr) * symbol.amplitude / symbol.noise;
        const Sample theta_error{symbol.amplitude * d_shape.waveform(symbol.level, bin).slope_power,
                                 (sloped[k] * std::conj(d_carriers[k])).imag()};
        d_tone_phases[k] = scale * theta_error * phasor(double(bin) / FmShape::bins - keyed);
        d_carrier_phases[k] *= d_carrier == Steadiness::wandering
                                   ? scale + 0.1F * symbol.amplitude / symbol.noise
                                   : scale;
        keyed += symbol.tone + symbol.deviation();
    }
}

SyncState::Evidence FmDetector::evidence(const Symbols& symbols, int first) const
{
    SyncState::Evidence evidence;
    add_phase_evidence(evidence, Phase::fm_tones, symbols, d_tone_phases, first,
                       d_tone_memory.forgetting());
    add_phase_evidence(evidence, Phase::carrier, symbols, d_carrier_phases, first,
                       d_carrier_memory.forgetting());
    return evidence;
}

/// Regresses each sample's phase error on the shape's terms. The carrier's own phase is unknown
/// and wanders, so only a term's departure from its recent mean counts.
void FmDetector::learn(Symbols& symbols, float forgetting)
{
    using Vector = FmShape::Vector;
    const float decay = d_carrier_memory.forgetting();
    Vector gradient = Vector::Zero(), stepped = Vector::Zero(), recent = Vector::Zero();
    FmShape::Matrix curvature = FmShape::Matrix::Zero();
    Sample reference = 0;
    float recent_weight = 1e-9F;
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        const Symbol& symbol = d_symbols[k];
        const int bin = FmShape::bin_of(symbols[k].phase);
        const float theta = float(bin) / FmShape::bins;
        if (k > 0 && symbol.level != d_symbols[k - 1].level)
            stepped += FmShape::step_terms(symbol.level, theta);

        // The terms have a mean over the symbol, and those of its own tone swing about that.
        const int own = symbol.level * tone_terms;
        Eigen::Matrix<float, points, tone_terms> swing;
        for (int n = 0; n < points; ++n)
            swing.row(n) =
                FmShape::terms(theta + (symbol.tone + symbol.deviation()) * (n + 0.5F) / points);
        const FmShape::Terms middle = swing.colwise().mean();
        swing.rowwise() -= middle.transpose();
        Vector mean = stepped;
        mean.segment<tone_terms>(own) += middle;

        const float weight = 2 * presence(symbol.snr) * symbol.snr;
        recent = decay * recent + weight * mean;
        recent_weight = decay * recent_weight + weight + 1e-9F;
        reference = decay * reference + d_carrier_phases[k];
        if (weight == 0)
            continue;
        mean -= recent / recent_weight;

        // d_carrier_phases has the steps taken out, so they are put back for the samples.
        const FmShape::Waveform& waveform = d_shape.waveform(symbol.level, bin);
        const Sample match = d_shape.match(&d_samples[k * points], symbol.level, bin).value;
        const Sample back = std::conj(unit(reference * match * std::conj(d_carrier_phases[k])));
        Eigen::Matrix<float, points, 1> errors;
        for (int n = 0; n < points; ++n)
            errors[n] =
                (d_samples[k * points + n] * back * Sample(waveform.re[n], -waveform.im[n])).imag();
        errors *= weight / symbol.amplitude;
        gradient += mean * errors.sum();
        gradient.segment<tone_terms>(own) += swing.transpose().lazyProduct(errors);
        curvature += (weight * mean).lazyProduct(mean.transpose());
        curvature.block<tone_terms, tone_terms>(own, own) +=
            weight / points * swing.transpose().lazyProduct(swing);
    }
    d_shape.learn(gradient, curvature, forgetting);
    d_tone_memory.learn(d_tone_phases, forgetting);
    d_carrier_memory.learn(d_carrier_phases, forgetting);
}

Samples FmDetector::carrier_phases(Symbols& symbols)
{
    // The tone's phases at the start were found before the waveform was well known.
    Symbols again(symbols.begin(),
                  symbols.begin() + std::min<Index>(symbols.size(), early_symbols));
    detect(again, Effort::quick);
    for (std::size_t k = 0; k < again.size(); ++k)
        if (again[k].level == symbols[k].level)
            symbols[k].phase = again[k].phase;
    d_samples = d_iq.read(symbols, points, d_filter);
    compare(symbols);
    return d_carrier_phases;
}

} // namespace gr::leolink::dsp
