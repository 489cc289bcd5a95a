#include "dsp/receiver/fm_detector.h"

#include "dsp/receiver/fm_trellis.h"

namespace gr::leolink::dsp {

namespace {

constexpr int points = FmShape::points;
constexpr float noise_dimensions = 0.95F * points; ///< the filter takes the rest
constexpr float least_modulation = 0.1F; ///< rad^2; less is a bare carrier, however well it fits

std::array<float, 2> tone_steps(const Symbols& symbols)
{
    const Symbol& middle = symbols[symbols.size() / 2];
    return {middle.tone - middle.h / 2, middle.tone + middle.h / 2};
}

} // namespace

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
        symbol.noise = (total - 0.8F * fit.energy) / noise_dimensions + 1e-24F;
    }
}

Rivals FmDetector::detect(Symbols& symbols, Effort effort)
{
    d_samples = d_iq.read(symbols, points, d_filter);
    d_shape.tabulate(tone_steps(symbols));
    Rivals rivals = search_fm(symbols, d_samples, d_shape,
                              {d_tone_memory.keep(), d_carrier_memory.keep()}, effort, d_thetas);
    compare(symbols);
    d_symbols = symbols;
    return rivals;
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
        const int level = symbols[k].level, bin = FmShape::bin_of(d_thetas[k]);
        if (k > 0 && level != symbols[k - 1].level)
            stepped = unit(stepped * d_shape.step_to(level, bin));
        const FmShape::Match match = d_shape.match(&d_samples[k * points], level, bin);
        d_carrier_phases[k] = match.value * std::conj(stepped);
        sloped[k] = match.sloped;
        d_carriers[k] = stepped;
    }

    Samples references = d_carrier_phases;
    smooth(references, d_carrier_memory.keep());
    Samples means(count); // of the match and of the energy
    for (int k = 0; k < count; ++k) {
        const Sample reference = unit(references[k]);
        d_carriers[k] *= reference;
        means[k] = {(d_carrier_phases[k] * std::conj(reference)).real(),
                    energy_of<points>(&d_samples[k * points])};
    }
    smooth(means, level_keep);

    double keyed = 0; // the tone's phase by the Sync alone
    for (int k = 0; k < count; ++k) {
        Symbol& symbol = symbols[k];
        symbol.amplitude = std::max(means[k].real(), 0.0F);
        const float total = means[k].imag();
        symbol.noise =
            std::max(total - square(symbol.amplitude), 1e-2F * total) / noise_dimensions + 1e-24F;
        symbol.snr = square(symbol.amplitude) / symbol.noise;

        const int bin = FmShape::bin_of(d_thetas[k]);
        if (d_shape.waveform(symbol.level, bin).slope_power < least_modulation)
            symbol.snr = 0;

        const float scale = 2 * presence(symbol.snr) * symbol.amplitude / symbol.noise;
        const Sample theta_error{symbol.amplitude * d_shape.waveform(symbol.level, bin).slope_power,
                                 (sloped[k] * std::conj(d_carriers[k])).imag()};
        d_tone_phases[k] = scale * theta_error * phasor(double(bin) / FmShape::bins - keyed);
        d_carrier_phases[k] *= scale;
        keyed += symbol.tone + symbol.deviation();
    }
}

Sync::Evidence FmDetector::evidence(const Symbols& symbols, int first) const
{
    Sync::Evidence evidence;
    add_phase_evidence(evidence, Phase::fm_tones, symbols, d_tone_phases, first,
                       d_tone_memory.keep());
    add_phase_evidence(evidence, Phase::fm_carrier, symbols, d_carrier_phases, first,
                       d_carrier_memory.keep());
    return evidence;
}

/// Regresses each sample's phase error on the shape's terms. The carrier's own phase is unknown
/// and wanders, so only a term's departure from its recent mean counts.
void FmDetector::learn(Symbols& symbols, float retain)
{
    using Vector = FmShape::Vector;
    const float keep = d_carrier_memory.keep();
    Vector gradient = Vector::Zero(), stepped = Vector::Zero(), recent = Vector::Zero();
    FmShape::Matrix curvature = FmShape::Matrix::Zero();
    Sample reference = 0;
    float recent_weight = 1e-9F;
    for (std::size_t k = 0; k < symbols.size(); ++k) {
        const Symbol& symbol = d_symbols[k];
        const int bin = FmShape::bin_of(d_thetas[k]);
        const float theta = float(bin) / FmShape::bins;
        if (k > 0 && symbol.level != d_symbols[k - 1].level)
            stepped += FmShape::step_terms(symbol.level, theta);

        Eigen::Matrix<float, FmShape::size, points> terms = stepped.replicate<1, points>();
        for (int n = 0; n < points; ++n)
            terms.col(n).segment<FmShape::tone_terms>(symbol.level * FmShape::tone_terms) +=
                FmShape::terms(theta + (symbol.tone + symbol.deviation()) * (n + 0.5F) / points);
        const float weight = 2 * presence(symbol.snr) * symbol.snr;
        recent = keep * recent + weight * terms.rowwise().mean();
        recent_weight = keep * recent_weight + weight + 1e-9F;
        reference = keep * reference + d_carrier_phases[k];
        if (weight == 0)
            continue;
        terms.colwise() -= recent / recent_weight;

        // d_carrier_phases has the steps taken out, so they are put back for the samples.
        const FmShape::Waveform& waveform = d_shape.waveform(symbol.level, bin);
        const Sample match = d_shape.match(&d_samples[k * points], symbol.level, bin).value;
        const Sample back = std::conj(unit(reference * match * std::conj(d_carrier_phases[k])));
        Eigen::Matrix<float, points, 1> errors;
        for (int n = 0; n < points; ++n)
            errors[n] =
                (d_samples[k * points + n] * back * Sample(waveform.re[n], -waveform.im[n])).imag();
        gradient.noalias() += terms * errors * (weight / symbol.amplitude);
        curvature.noalias() += terms * terms.transpose() * (weight / points);
    }
    d_shape.learn(gradient, curvature, retain);
    d_tone_memory.learn(d_tone_phases, retain);
    d_carrier_memory.learn(d_carrier_phases, retain);
}

std::optional<Carrier> FmDetector::carrier(int first, int last) const
{
    return measure_carrier(d_symbols, d_carrier_phases, first, last);
}

} // namespace gr::leolink::dsp
