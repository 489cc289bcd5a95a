#include "dsp/afsk/coherent_demodulator.h"

namespace gr::leolink::dsp {

namespace {

/// The cubic Lagrange interpolator in Farrow's form, at `mu` of a sample after x[0].
Sample farrow(const Sample* x, float mu)
{
    const Sample c3 = (x[2] - x[-1]) / 6.0F + (x[0] - x[1]) / 2.0F;
    const Sample c2 = (x[1] + x[-1]) / 2.0F - x[0];
    const Sample c1 = x[1] - x[0] - c2 - c3;
    return ((c3 * mu + c2) * mu + c1) * mu + x[0];
}

} // namespace

CoherentDemodulator::CoherentDemodulator(const DemodulatorSettings& settings)
    : d_settings(settings),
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
    for (const auto& decision : d_viterbi.finish())
        deliver(decision.bit, out);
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
    if (first + spacing * (d_upper_tone.size() - 1) + 3 > d_input.end())
        return false;

    const double trace = covariance.diagonal().dot(Vector3d(square(two_pi), 1, 1)); // phase in rad
    d_undecided.push_back({0, d_time_s, cycles, state[1], state[2], trace});
    if (const auto decision = d_viterbi.push(match(first, spacing))) {
        deliver(decision->bit, out);
        update(decision->metric);
    }
    predict(start_s + length_s - d_time_s);
    ++d_symbol;
    d_input.forget_before(static_cast<Index>(first) - 4);
    return true;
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
/// the decision delay: the loop is far slower than that.
void CoherentDemodulator::update(Sample metric)
{
    if (power(metric) == 0)
        return;
    d_filter.update(d_filter.mean[0] + std::arg(metric) / two_pi, d_variance);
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

void CoherentDemodulator::deliver(std::uint8_t bit, std::vector<Decision>& out)
{
    out.push_back(d_undecided.front());
    out.back().bit = bit;
    d_undecided.pop_front();
}

} // namespace gr::leolink::dsp
