#include "dsp/downconverter.h"

namespace gr::leolink::dsp {

namespace {

constexpr Index run_length = 512;
constexpr double stop_db = 55;

LEOLINK_VECTORISED void mix(const float* in, const Sample* turns, Sample turn, Index n, Sample* out)
{
    for (Index i = 0; i < n; ++i)
        out[i] = usable(in[i]) * (turns[i] * turn);
}

LEOLINK_VECTORISED void mix(const Sample* in, const Sample* turns, Sample turn, Index n,
                            Sample* out)
{
    for (Index i = 0; i < n; ++i)
        out[i] = usable(in[i]) * (turns[i] * turn);
}

} // namespace

Downconverter::Downconverter(double in_rate, double out_rate, Band band)
    : d_filter(band.pass_hz / in_rate, band.stop_hz / in_rate, stop_db), d_step(in_rate / out_rate),
      d_centre(band.centre_hz / in_rate), d_mixed(d_filter.reach())
{
    for (Index i = 0; i < run_length; ++i)
        d_turns.push_back(phasor(-d_centre * i));
}

template <class T>
void Downconverter::push(const T* in, Index count, History<Sample>& out)
{
    for (Index done = 0; done < count; done += run_length) {
        const Index length = std::min(run_length, count - done);
        const Sample turn = phasor(-d_centre * d_mixed.end());
        mix(in + done, d_turns.data(), turn, length, d_mixed.extend(length));
    }
    const auto first = static_cast<Index>(d_next * d_step);
    std::vector<double> positions;
    for (; d_next * d_step + d_filter.reach() + 1 < d_mixed.end(); ++d_next)
        positions.push_back(std::max(d_next * d_step - first, 0.0));
    if (!positions.empty())
        d_filter.at(d_mixed.at(first), positions.data(), positions.size(),
                    out.extend(positions.size()));
    d_mixed.forget_before(first - d_filter.reach());
}

template void Downconverter::push(const float*, Index, History<Sample>&);
template void Downconverter::push(const Sample*, Index, History<Sample>&);

} // namespace gr::leolink::dsp
