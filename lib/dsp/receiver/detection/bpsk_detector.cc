#include "dsp/receiver/detection/bpsk_detector.h"

namespace gr::leolink::dsp {

namespace {

// How a transmitter's carrier moves in a tenth of a second, rms: in Hz, and in Hz/s as it settles.
constexpr double wander_hz = 3, settling_hz_per_s = 40;

constexpr float slipless_snr = 22; ///< of the averaged squares

constexpr double carrier_pull_in = 0.015; ///< cycles a symbol

/// The curvature of the matched filter's output at a change of sign, in amplitudes a chip squared.
constexpr float edge_curvature = 7;

/// Above the second SNR the decisions measure it. Below the first they side with the noise.
constexpr float erring_snr = 1.8F, clean_snr = 2.6F;

/// Each level becomes whether it is like the one before.
void take_differences(Symbols& symbols, Alternatives& alternatives)
{
    const int count = symbols.size();
    for (Alternative& other : alternatives) {
        if (other.last() < count)
            other.levels.push_back(symbols[other.last()].level);
        for (int i = other.levels.size() - 1; i >= 0; --i)
            other.levels[i] = other.levels[i] == (i ? other.levels[i - 1]
                                                    : symbols[std::max(other.first - 1, 0)].level);
    }
    for (int k = count - 1; k > 0; --k) {
        symbols[k].level = symbols[k].level == symbols[k - 1].level;
        symbols[k].llr = llr_of_parity(symbols[k].llr, symbols[k - 1].llr);
    }
}

} // namespace

BpskDetector::BpskDetector(const Stream& iq, double baud, int chips, bool differential)
    : d_iq(iq), d_baud(baud), d_differential(differential), d_pulse(chips),
      d_equaliser(decltype(d_equaliser)::Taps::Unit(inputs + rounded))
{
}

SyncState::Vector BpskDetector::process_noise() const
{
    // The limits keep the carrier within what the phase's memory can pull in from one chunk to the
    // next. Without them, a weak and slow signal's drift would run away on the noise.
    const double agility = 1 - least_forgetting();
    const double root_time = std::sqrt(chunk_symbols / d_baud / 0.1);
    SyncState::Vector rms = SyncState::Vector::Zero();
    rms[SyncState::time] = 0.005;
    rms[SyncState::period] = 1e-5;
    rms[SyncState::carrier] =
        std::min(std::max(wander_hz * root_time / d_baud, 3e-4), 0.016 * agility);
    rms[SyncState::drift] =
        std::min(settling_hz_per_s * root_time / square(d_baud), 1e-3 * square(agility));
    return rms;
}

float BpskDetector::distance(const SyncState::Vector& guess, const Symbol& symbol) const
{
    return std::abs(guess[SyncState::carrier] - symbol.carrier) / carrier_pull_in;
}

/// With a shorter memory, noise would make the phase slip.
float BpskDetector::least_forgetting() const
{
    const float snr_of_square =
        square(d_snr) / (4 * d_snr + 2); // 4 / (1 - forgetting) are averaged
    return std::clamp(1 - 4 * snr_of_square / slipless_snr, 0.75F, 0.975F);
}

/// Fills in the inputs, with the carrier's phase taken off.
void BpskDetector::read(const Symbols& symbols)
{
    const int count = symbols.size(), points = d_pulse.points();
    Samples x = d_iq.read(symbols, points, tone_filter());
    x.insert(x.begin(), BpskPulse::reach, 0);
    x.insert(x.end(), BpskPulse::reach, 0);
    const auto at = [&](int k) { return &x[BpskPulse::reach + k * points]; };

    d_phases.resize(count);
    d_squares.resize(count);
    for (int k = 0; k < count; ++k) {
        d_phases[k] = d_pulse.rounded(at(k));
        d_squares[k] = d_phases[k] * unit(d_phases[k]);
    }
    // A symbol is left out of its own reference, or noise would seem to be in phase.
    const float forgetting = this->forgetting();
    Samples references(count);
    Sample sum = 0;
    for (int k = count - 1; k >= 0; --k)
        sum = forgetting * ((references[k] = sum) + d_squares[k]);

    d_inputs.assign((count + 2) * inputs, 0);
    Sample carrier = 1;
    sum = 0;
    for (int k = 0; k < count; ++k) {
        // Of the two roots, the one nearer to the last symbol's.
        const Sample root = unit(carrier + unit(references[k] + sum) * std::conj(carrier));
        carrier = power(root) > 0.5F ? root : carrier;
        sum = forgetting * (sum + d_squares[k]);

        const Sample back = std::conj(carrier);
        const Sample match = d_phases[k] * back, change = d_pulse.slope(at(k)) * back / 2.0F;
        float* row = &d_inputs[(k + 1) * inputs];
        row[rounded] = match.real();
        row[squarer] = 2 * ((d_pulse.square(at(k)) * back).real() - match.real());
        row[rounded_across] = match.imag();
        row[slope] = change.real();
        row[slope_across] = change.imag();
    }
}

/// Sets each symbol's amplitude, noise and SNR.
void BpskDetector::measure(Symbols& symbols, const std::vector<float>& equalised) const
{
    const Response response = d_equaliser.response();
    std::vector<Eigen::Array<float, 5, 1>> means(symbols.size());
    for (int k = 0; k < static_cast<int>(symbols.size()); ++k) {
        const float expected = response.at(symbols, k);
        means[k] << equalised[k] * expected, square(expected), square(equalised[k]),
            square(input(k, rounded)), square(input(k, rounded_across));
    }
    smooth(means, level_forgetting);
    for (int k = 0; k < static_cast<int>(symbols.size()); ++k) {
        const float match = means[k][0], energy = means[k][1] + 1e-6F, total = means[k][2] + 1e-30F;
        const float signal = match * (match / energy);
        const float by_decisions = signal / energy / (2 * std::max(total - signal, 1e-3F * total));
        const float by_power = std::max(means[k][3] / (means[k][4] + 1e-30F) - 1, 0.0F) / 2;
        const float clean =
            std::clamp((by_decisions - erring_snr) / (clean_snr - erring_snr), 0.0F, 1.0F);

        Symbol& symbol = symbols[k];
        symbol.snr = clean * by_decisions + (1 - clean) * std::min(by_power, clean_snr) + 1e-3F;
        symbol.noise = total / (2 * symbol.snr * energy + 1);
        symbol.amplitude = std::sqrt(2 * symbol.snr * symbol.noise);
        symbol.misfit = square(equalised[k] / symbol.amplitude - response.at(symbols, k)) / 4;
    }
}

Alternatives BpskDetector::detect(Symbols& symbols, Effort effort)
{
    read(symbols);
    const int count = symbols.size();
    std::vector<float> equalised = d_equaliser.apply(d_inputs, count);

    // The carrier is known only to half a cycle, so the levels already decided choose.
    float agreement = 0;
    for (int k = 0; k < count; ++k)
        agreement += symbols[k].llr * sign_at(symbols, k) * equalised[k];
    for (auto* values : {&d_inputs, &equalised})
        for (float& value : *values)
            value = agreement < 0 ? -value : value;

    const Response response = d_equaliser.response();
    for (int k = 0; k < count; ++k) {
        const float earlier =
            k < 2 ? 0
                  : response.b1 * sign_at(symbols, k - 1) + response.b2 * sign_at(symbols, k - 2);
        symbols[k].level = equalised[k] > earlier * symbols[k].amplitude;
    }
    measure(symbols, equalised);
    Alternatives alternatives = search_levels(symbols, equalised, response, 0, effort);
    measure(symbols, equalised);

    for (int k = 0; k < count; ++k) {
        const Symbol& symbol = symbols[k];
        const float scale = symbol.amplitude / symbol.noise;
        d_phases[k] *= presence(symbol.snr) * scale * std::tanh(scale * input(k, rounded));
    }
    d_symbols = symbols;
    if (d_differential)
        take_differences(symbols, alternatives);
    return alternatives;
}

SyncState::Evidence BpskDetector::evidence(const Symbols& /*symbols*/, int first) const
{
    SyncState::Evidence evidence;
    add_phase_evidence(evidence, Phase::carrier, d_symbols, d_phases, first, forgetting());

    // The matched filter's output peaks where the timing is right, the more sharply for each change
    // of sign. With no change, its slope is noise that the neighbours' cancels.
    const float chips = d_pulse.chips;
    const int last = std::min<int>(first + chunk_symbols, d_symbols.size() - 1);
    for (int k = first; k < last; ++k) {
        const Symbol& symbol = d_symbols[k];
        const float scale = symbol.amplitude / symbol.noise,
                    sure = std::tanh(scale * input(k, rounded));
        const float trust = symbol.snr / (symbol.snr + 3); // wrong decisions add their own scatter
        const float weight = presence(symbol.snr) * trust * std::min(2 * symbol.snr, 20.0F);
        const float changes =
            chips - 1 + ((symbol.level != d_symbols[k + 1].level) == (chips == 1));
        const float curvature = square(sure) * (changes + 1e-3F) * edge_curvature * chips;
        const float rise = sure * 2 * input(k, slope) * chips / symbol.amplitude;
        evidence.add(SyncState::time, 1, SyncState::period, k + 0.5 - first - chunk_symbols / 2.0,
                     rise / (curvature + 1e-9F), weight * (curvature + 1e-9F));
    }
    return evidence;
}

void BpskDetector::learn(Symbols& /*symbols*/, float forgetting)
{
    d_memory.learn(d_squares, forgetting);
    const auto present = [&](const Symbol& symbol) { return presence(symbol.snr); };
    if (const double share = mean_of(d_symbols, present); share > 0.5)
        d_snr = mean_of(d_symbols, [&](auto& s) { return present(s) * s.snr; }) / share;
    auto weights = d_equaliser.fit(d_inputs, d_symbols, *this, forgetting);
    if (const float gain = d_equaliser.gain_of(weights); weights.allFinite() && gain > 0.1F)
        d_equaliser.weights = weights / gain;
}

Samples BpskDetector::carrier_phases(Symbols& symbols)
{
    detect(symbols, Effort::quick);
    return d_phases;
}

} // namespace gr::leolink::dsp
