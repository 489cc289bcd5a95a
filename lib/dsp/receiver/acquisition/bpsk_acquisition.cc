#include "dsp/receiver/acquisition/bpsk_acquisition.h"

#include "dsp/fft.h"
#include "dsp/mixer.h"
#include "dsp/receiver/acquisition/clock_line.h"

namespace gr::leolink::dsp {

namespace {

constexpr int window = Acquisition::window;
constexpr int squares = 2 * window; ///< two a symbol, so that the timing does not matter
constexpr int fft_size = 2 * squares;

constexpr double carrier_reach = 0.35; ///< cycles a symbol, from the middle of the spectrum

/// Half a step leaves a fifth of a cycle at the window's ends, and costs the line 0.6 dB.
constexpr double drift_step = 0.4 / (window * window / 4.0);

/// The line's power over that of noise, beyond what noise reaches among so many tries. At the first
/// it is worth a track, and at the second it is sure.
constexpr float weakest_line = 1.5F, sure_line = 7;

/// A clock line that is weaker gives the timing, but not yet the baud.
constexpr float telling_clock_line = 7;

} // namespace

BpskAcquisition::BpskAcquisition(std::function<double(double)> centre, int chips, double most_drift)
    : d_centre(std::move(centre)), d_pulse(chips)
{
    const int steps = std::lround(most_drift / drift_step);
    for (int step = -steps; step <= steps; ++step) {
        Samples& chirp = d_chirps.emplace_back(squares);
        for (int n = 0; n < squares; ++n)
            chirp[n] = rough_phasor(-step * drift_step * square((n - squares / 2.0) / 2));
    }
}

/// Its `coherence` is the carrier's phase in the middle of the window, in cycles.
Candidate BpskAcquisition::find_carrier(const Samples& matched) const
{
    float mean = 1e-30F, floor = 1e-30F;
    for (const Sample z : matched)
        mean += power(z) / matched.size();
    Samples squared(squares);
    for (int n = 0; n < squares; ++n) { // the limit takes the edge off clicks
        const Sample z = matched[2 * n];
        squared[n] = z * (z / (power(z) + 2 * mean));
        floor += power(squared[n]);
    }
    floor *= 1.8F; // neighbouring squares are alike

    thread_local Fft fft(fft_size);
    Candidate best{};
    constexpr int reach = carrier_reach * fft_size;
    for (std::size_t i = 0; i < d_chirps.size(); ++i) {
        for (int n = 0; n < squares; ++n)
            fft.input()[(n - squares / 2 + fft_size) % fft_size] = squared[n] * d_chirps[i][n];
        const Sample* spectrum = fft.transform();
        const auto line = [&](int bin) { return spectrum[(bin + fft_size) % fft_size]; };
        for (int bin = -reach; bin <= reach; ++bin) {
            if (!(power(line(bin)) > best.clock_line * floor))
                continue;
            const float before = magnitude(line(bin - 1)), peak = magnitude(line(bin)),
                        after = magnitude(line(bin + 1));
            const float between = (after - before) / (2 * (2 * peak - before - after) + 1e-30F);
            best.centre = (bin + std::clamp(between, -0.5F, 0.5F)) / fft_size;
            best.drift = (static_cast<double>(i) - (d_chirps.size() - 1) / 2.0) * drift_step;
            best.clock_line = square(peak) / floor;
            best.coherence = std::arg(line(bin)) / two_pi / 2;
        }
    }
    best.clock_line -= std::log(reach * d_chirps.size());
    return best;
}

std::optional<Candidate> BpskAcquisition::search(const Stream& stream, Index first)
{
    constexpr int reach = BpskPulse::reach;
    const double centre = d_centre(first + window / 2.0);
    Samples x = stream.copy(first * stream.rate - reach, (window + 1) * stream.rate + 2 * reach);
    Mixer(-centre / stream.rate).mix(x.data(), x.size(), x.data());
    Fits fits;
    Samples matched(fits.size()); // for a symbol that starts at each quarter
    for (std::size_t n = 0; n < matched.size(); ++n)
        matched[n] = d_pulse.rounded(&x[reach + n * d_pulse.chips]);

    const Candidate carrier = find_carrier(matched);
    if (carrier.clock_line < weakest_line)
        return {};
    float sum = 0, total = 1e-30F;
    for (std::size_t n = 0; n < fits.size(); ++n) {
        const double t = static_cast<double>(n) / tone_rate - window / 2.0;
        const float level =
            (matched[n] *
             rough_phasor(-carrier.coherence - (carrier.centre + carrier.drift * t / 2) * t))
                .real();
        sum += level;
        total += fits[n] = std::abs(level);
    }
    for (float& fit : fits)
        fit = std::min(fit * fits.size() / total, 2.5F);
    const std::vector<Candidate> clocks = find_clocks(fits, Clock::crystal);
    if (clocks.empty() || std::abs(sum) > 0.9F * total) // the second is a bare carrier
        return {};

    Candidate seen = clocks.front();
    seen.time += first + 0.5 / tone_rate - 0.5 / stream.rate;
    seen.period = seen.clock_line > telling_clock_line ? seen.period : 1;
    seen.timed = seen.sure();
    seen.centre = centre + carrier.centre;
    seen.drift = carrier.drift;
    seen.clock_line = carrier.clock_line + sure_clock_line - sure_line;
    seen.coherence = 1;
    return seen;
}

} // namespace gr::leolink::dsp
