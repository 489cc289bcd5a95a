#include "dsp/mixer.h"

#include <utility>

namespace gr::leolink::dsp {

namespace {

template <class T>
void turn_by(const T* in, const Sample* turns, Sample turn, Index count, Sample* out)
{
#pragma omp simd
    for (Index i = 0; i < count; ++i)
        out[i] = usable(in[i]) * (turns[i] * turn);
}

LEOLINK_VECTORISED void apply(const float* in, const Sample* turns, Sample turn, Index count,
                              Sample* out)
{
    turn_by(in, turns, turn, count, out);
}

LEOLINK_VECTORISED void apply(const Sample* in, const Sample* turns, Sample turn, Index count,
                              Sample* out)
{
    turn_by(in, turns, turn, count, out);
}

} // namespace

void Mixer::tune(double frequency)
{
    if (frequency == std::exchange(d_frequency, frequency))
        return;
    // By doubling, which needs few phasors and gathers little error.
    d_turns[0] = 1;
    for (int half = 1; half < run; half *= 2) {
        const Sample step = phasor(frequency * half);
        for (int i = 0; i < half; ++i)
            d_turns[half + i] = d_turns[i] * step;
    }
}

template <class T>
void Mixer::mix(const T* in, Index count, Sample* out)
{
    const Sample step = phasor(d_frequency * run);
    Sample turn;
    for (Index done = 0; done < count; done += run) {
        turn = done % (16 * run) ? turn * step : phasor(d_cycles + d_frequency * done);
        apply(in + done, d_turns.data(), turn, std::min<Index>(run, count - done), out + done);
    }
    d_cycles = wrap_cycles(d_cycles + d_frequency * count);
}

template void Mixer::mix(const float*, Index, Sample*);
template void Mixer::mix(const Sample*, Index, Sample*);

} // namespace gr::leolink::dsp
