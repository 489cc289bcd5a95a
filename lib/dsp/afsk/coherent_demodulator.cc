#include "dsp/afsk/coherent_demodulator.h"

namespace gr::leolink::dsp {

namespace {

constexpr int opening_symbols = 32; ///< that give a burst's first phase; more if it is weaker
constexpr int opening_phases = 4;   ///< tried in each 1 / q cycle: the best is 1/8 of that off
constexpr int burst_points = 4;     ///< phases from each burst: their slope tells the aliases apart

/// The cubic Lagrange interpolator in Farrow's form, at `mu` of a sample after x[0].
Sample farrow(const Sample* x, float mu)
{
    const Sample c3 = (x[2] - x[-1]) / 6.0F + (x[0] - x[1]) / 2.0F;
    const Sample c2 = (x[1] + x[-1]) / 2.0F - x[0];
    const Sample c1 = x[1] - x[0] - c2 - c3;
    return ((c3 * mu + c2) * mu + c1) * mu + x[0];
}

} // namespace

CoherentDemodulator::CoherentDemodulator(const DemodulatorSettings& settings,
                                         const SymbolBursts& bursts)
    : d_settings(settings), d_bursts(bursts),
      d_viterbi(settings.h_numerator, settings.h_denominator, settings.decision_delay),
      d_variance(std::pow(10, -checked("ebn0_db", settings.ebn0_db, -10, 100) / 10) /
                 square(two_pi))
{
    const double h = static_cast<double>(settings.h_numerator) / settings.h_denominator;
    checked("baud", settings.baud, 1, 1e6);
    checked("sample_rate", settings.sample_rate, 4 * settings.baud, 1e5 * settings.baud);
    checked("carrier_hz", settings.carrier_hz, 100 * settings.sample_rate, 1e12);
    checked("delay_s", settings.delay_s, 0, 1);
    checked("doppler_hz", settings.doppler_hz, -settings.sample_rate / 2, settings.sample_rate / 2);
    checked("drift_hz_per_s", settings.drift_hz_per_s, -1e6, 1e6);
    d_model.rate_diffusion = checked("drift_noise", settings.drift_noise, 0, 1e9);
    d_model.phase_diffusion = checked("phase_diffusion", bursts.phase_diffusion, 0, 1e12);
    d_model.frequency_diffusion =
        checked("frequency_diffusion", bursts.frequency_diffusion, 0, 1e12);
    if (bursts.burst_symbols != 0) {
        checked("burst_symbols", bursts.burst_symbols, opening_symbols, 1e6);
        checked("period_symbols", bursts.period_symbols, bursts.burst_symbols, 1e8);
    }

    const auto points = std::lround(settings.sample_rate / settings.baud);
    for (int n = 0; n < points; ++n)
        d_upper_tone.push_back(phasor(-h / 2 * (n + 0.5) / points) / static_cast<float>(points));

    const double cycles = -settings.carrier_hz * settings.delay_s;
    d_whole_cycles = std::rint(cycles);
    d_filter.mean << cycles - d_whole_cycles, settings.doppler_hz, settings.drift_hz_per_s;
    d_filter.covariance = (Vector3d(1, square(0.1), square(0.01)) / 12).asDiagonal();
    predict(settings.delay_s);
}

void CoherentDemodulator::push(const Sample* in, Index count, std::vector<Decision>& out)
{
    Sample* added = d_input.extend(count);
    for (Index i = 0; i < count; ++i)
        added[i] = usable(in[i]);
    while (next_symbol(out)) {
    }
}

void CoherentDemodulator::finish(std::vector<Decision>& out)
{
    d_input.extend(d_upper_tone.size() / 2 + 3); // a symbol counts if half of it has come
    while (next_symbol(out)) {
    }
    close_burst(out);
}

Index CoherentDemodulator::first_unreported() const
{
    const double time_s = !d_burst.empty()       ? d_burst.front().time_s
                          : !d_undecided.empty() ? d_undecided.front().time_s
                                                 : d_time_s;
    return static_cast<Index>(time_s * d_settings.sample_rate);
}

bool CoherentDemodulator::next_symbol(std::vector<Decision>& out)
{
    const double rate = d_settings.sample_rate;
    const auto& [state, covariance] = d_filter;
    const double cycles = d_whole_cycles + state[0];
    const double length_s = 1 / d_settings.baud / (1 + state[1] / d_settings.carrier_hz);
    const double start_s = d_symbol / d_settings.baud - cycles / d_settings.carrier_hz;
    const double spacing = length_s * rate / d_upper_tone.size();
    const double first = std::max(start_s * rate + spacing / 2, d_input.begin() + 1.0);
    const bool in_bursts = d_bursts.burst_symbols > 0;
    const bool opens = in_bursts && d_symbol % d_bursts.period_symbols == 0;
    const double points = (opens ? opening_symbols : 1.0) * d_upper_tone.size();
    if (first + spacing * (points - 1) + 3 > d_input.end()) {
        d_input.forget_before(std::min(static_cast<Index>(first), d_input.end()) - 4);
        return false;
    }
    if (opens)
        open_burst(first, spacing);

    const double trace = covariance.diagonal().dot(Vector3d(square(two_pi), 1, 1)); // phase in rad
    d_undecided.push_back({0, d_time_s, d_whole_cycles + state[0], state[1], state[2], trace});
    if (const auto decision = d_viterbi.push(match(first, spacing))) {
        deliver(*decision, out);
        update(out.back(), decision->metric);
    }
    predict(start_s + length_s - d_time_s);
    ++d_symbol;
    if (in_bursts && (d_symbol - 1) % d_bursts.period_symbols == d_bursts.burst_symbols - 1) {
        close_burst(out);
        const int gap = d_bursts.period_symbols - d_bursts.burst_symbols;
        predict(gap * length_s);
        d_symbol += gap;
    }
    return true;
}

/// After a gap the phase may be anywhere, and decisions are poor until it is found. So the first
/// symbols are decided at several phases, and the best of those corrects the filter.
void CoherentDemodulator::open_burst(double first, double spacing)
{
    std::array<std::array<Sample, 2>, opening_symbols> matches;
    for (std::size_t k = 0; k < matches.size(); ++k)
        matches[k] = match(first + spacing * d_upper_tone.size() * k, spacing);
    const double step = 1.0 / d_settings.h_denominator;
    double best = 0, error = 0;
    for (int trial = 0; trial < opening_phases; ++trial) {
        const double cycles = step * trial / opening_phases;
        const Sample back = phasor(-cycles);
        Sample sum;
        d_viterbi.restart();
        for (const auto& [lower, upper] : matches)
            if (const auto decision = d_viterbi.push({lower * back, upper * back}))
                sum += decision->metric;
        for (const auto& decision : d_viterbi.finish())
            sum += decision.metric;
        if (magnitude(sum) > best) {
            best = magnitude(sum);
            error = std::remainder(cycles + std::arg(sum) / two_pi, step);
        }
    }
    d_viterbi.restart();
    const double middle_s = opening_symbols / d_settings.baud / 2;
    if (best > 0) {
        d_filter.covariance(0, 0) += 1; // a slip in the gap must not pass for a change of Doppler
        d_filter.update({1, middle_s, square(middle_s) / 2}, error, d_variance / opening_symbols);
    }
}

void CoherentDemodulator::close_burst(std::vector<Decision>& out)
{
    for (const auto& decision : d_viterbi.finish()) {
        deliver(decision, out);
        update(out.back(), decision.metric);
    }
    d_viterbi.restart();
    if (d_burst.size() >= opening_symbols) {
        const Index number = (d_symbol - 1) / d_bursts.period_symbols;
        d_ended_bursts.push_back(burst_phases(d_burst, burst_points, number));
    }
    d_burst.clear();
}

/// Wipes the carrier off around a symbol, interpolates, and correlates with the two tones.
std::array<Sample, 2> CoherentDemodulator::match(double first, double spacing)
{
    const int points = d_upper_tone.size();
    const Index from = static_cast<Index>(first) - 1;
    const Index to = static_cast<Index>(first + spacing * (points - 1)) + 3;
    d_wiped.resize(to - from);
    for (Index n = from; n < to; ++n) {
        const double t = n / d_settings.sample_rate - d_time_s;
        d_wiped[n - from] = d_input[n] * phasor(-d_filter.mean.dot(Vector3d(1, t, t * t / 2)));
    }
    std::array<Sample, 2> matches{};
    for (int n = 0; n < points; ++n) {
        const double position = first + spacing * n;
        const auto whole = static_cast<Index>(position);
        const Sample r = farrow(&d_wiped[whole - from], position - whole);
        matches[0] += r * std::conj(d_upper_tone[n]);
        matches[1] += r * d_upper_tone[n];
    }
    return matches;
}

/// As in the paper, the innovation is applied to the present state, although it is as old as
/// the decision delay: the loop is far slower than that. After a gap it is not, so in a burst each
/// phase counts for its own time.
void CoherentDemodulator::update(const Decision& symbol, Sample metric)
{
    if (power(metric) == 0)
        return;
    const double error = std::arg(metric) / two_pi, t = symbol.time_s - d_time_s;
    const Vector3d row(1, t, t * t / 2);
    if (d_bursts.burst_symbols == 0)
        d_filter.measure(d_filter.mean[0] + error, d_variance);
    else if (d_burst.size() > opening_symbols)
        d_filter.update(row, symbol.phase_cycles - d_whole_cycles + error - row.dot(d_filter.mean),
                        d_variance);
    const double rate = d_settings.sample_rate;
    d_filter.mean[1] = std::clamp(d_filter.mean[1], -rate, rate);
}

void CoherentDemodulator::predict(double dt_s)
{
    d_filter.predict({d_model, dt_s});
    d_time_s += dt_s;

    const double whole = std::rint(d_filter.mean[0]);
    d_whole_cycles += whole;
    d_filter.mean[0] -= whole;
}

void CoherentDemodulator::deliver(const PhaseViterbi::Decision& decision,
                                  std::vector<Decision>& out)
{
    Decision& symbol = out.emplace_back(d_undecided.front());
    symbol.bit = decision.bit;
    d_undecided.pop_front();
    if (d_bursts.burst_symbols > 0)
        d_burst.push_back(
            {symbol.time_s, symbol.phase_cycles, symbol.drift_hz_per_s, decision.metric});
}

} // namespace gr::leolink::dsp
