#include "dsp/receiver/acquisition/baseband_acquisition.h"

#include "dsp/receiver/acquisition/clock_line.h"

namespace gr::leolink::dsp {

namespace {

/// Symbols that share a baseline and a gain. Fewer keep more of the hiss beside a burst from
/// outweighing it, and add their own noise.
constexpr int run_symbols = 32, run = run_symbols * tone_rate;

LEOLINK_VECTORISED void fit_levels(const Sample* x, float* fits)
{
    float mean = 0, total = 1e-30F;
#pragma omp simd reduction(+ : mean)
    for (int n = 0; n < run; ++n) {
        fits[n] = x[n].real() + x[n + 1].real() + x[n + 2].real() + x[n + 3].real();
        mean += fits[n] / run;
    }

    // Where one level is the commoner, as in flags, the skew leads from the mean to their middle.
    float second = 1e-30F, third = 0;
#pragma omp simd reduction(+ : second, third)
    for (int n = 0; n < run; ++n) {
        second += square(fits[n] - mean);
        third += square(fits[n] - mean) * (fits[n] - mean);
    }
    const float middle = mean + (std::isfinite(third / second) ? third / second / 2 : 0);

#pragma omp simd reduction(+ : total)
    for (int n = 0; n < run; ++n) {
        fits[n] = std::abs(fits[n] - middle);
        total += fits[n] / run;
    }
    for (int n = 0; n < run; ++n) // the limit takes the edge off clicks
        fits[n] = std::min(fits[n] / total, 1.6F);
}

} // namespace

std::optional<Candidate> BasebandAcquisition::search(const Stream& stream, Index first)
{
    Fits fits;
    const Samples x = stream.copy(first * tone_rate, fits.size() + tone_rate);
    for (std::size_t n = 0; n < fits.size(); n += run)
        fit_levels(&x[n], &fits[n]);
    const std::vector<Candidate> clocks = find_clocks(fits, Clock::crystal);
    if (clocks.empty())
        return {};
    Candidate best = clocks.front();
    best.time += first;
    best.coherence = best.clock_line / sure_clock_line;
    return best;
}

} // namespace gr::leolink::dsp
