#include "dsp/fft.h"

#include <fftw3.h>

#include <algorithm>

namespace gr::leolink::dsp {

namespace {

/// GNU Radio's wrapper would time trial plans at every start, and its results would depend on
/// the winner. An estimated plan is nearly as fast, and always the same.
fftwf_plan plan(Sample* samples, int size, Fft::Direction direction)
{
    // GNU Radio's own blocks plan on other threads.
    [[maybe_unused]] static const bool safe = (fftwf_make_planner_thread_safe(), true);
    std::fill_n(samples, 2 * size, 0);
    auto* input = reinterpret_cast<fftwf_complex*>(samples);
    return fftwf_plan_dft_1d(size, input, input + size,
                             direction == Fft::forward ? FFTW_FORWARD : FFTW_BACKWARD,
                             FFTW_ESTIMATE);
}

} // namespace

Fft::Fft(int size, Direction direction)
    : d_size(size),
      d_samples(static_cast<Sample*>(fftwf_malloc(2 * sizeof(Sample) * size)), fftwf_free),
      d_plan(plan(input(), size, direction), fftwf_destroy_plan)
{
}

const Sample* Fft::transform()
{
    fftwf_execute(d_plan.get());
    return input() + d_size;
}

} // namespace gr::leolink::dsp
