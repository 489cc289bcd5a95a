#include "dsp/downconverter.h"

namespace gr::leolink::dsp {

namespace {

constexpr double stop_db = 55;

/// A sharp filter is long, and at a high rate it is dear. From this ratio of rates on, a short
/// one first brings the rate down to a few times that of the output.
constexpr double ratio_for_two_stages = 16, middle_ratio = 3;

} // namespace

Downconverter::Stage::Stage(double in_rate, double out_rate, double pass, double stop)
    : filter(pass / in_rate, stop / in_rate, stop_db), step(in_rate / out_rate),
      input(filter.reach())
{
}

void Downconverter::Stage::run(History<Sample>& out)
{
    const auto first = static_cast<Index>(next * step);
    std::vector<double> positions(
        std::max(std::ceil((input.end() - filter.reach() - 1) / step) - next, 0.0));
    for (double& position : positions)
        position = next++ * step - first;
    Sample* added = out.extend(positions.size());
    const Index oldest = first - filter.reach();
    if (!positions.empty() && !all_zero(input.at(oldest), input.end() - oldest))
        filter.at(input.at(first), positions.data(), positions.size(), added);
    input.forget_before(oldest);
}

Downconverter::Downconverter(double in_rate, double out_rate, Band band)
    : d_in_rate(in_rate), d_mixer(-band.centre / in_rate)
{
    double rate = in_rate;
    if (in_rate >= ratio_for_two_stages * out_rate) {
        rate = in_rate / std::floor(in_rate / (middle_ratio * out_rate));
        d_stages.emplace_back(in_rate, rate, band.pass, rate - band.stop);
    }
    d_stages.emplace_back(rate, out_rate, band.pass, band.stop);
}

template <class T>
void Downconverter::push(const T* in, Index count, History<Sample>& out)
{
    Sample* mixed = d_stages.front().input.extend(count);
    if (!all_zero(in, count))
        d_mixer.mix(in, count, mixed);
    run(out);
}

void Downconverter::skip(Index count, History<Sample>& out)
{
    d_stages.front().input.extend(count);
    run(out);
}

void Downconverter::run(History<Sample>& out)
{
    for (std::size_t i = 0; i < d_stages.size(); ++i)
        d_stages[i].run(i + 1 < d_stages.size() ? d_stages[i + 1].input : out);
}

template void Downconverter::push(const float*, Index, History<Sample>&);
template void Downconverter::push(const Sample*, Index, History<Sample>&);

} // namespace gr::leolink::dsp
