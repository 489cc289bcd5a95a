#include "dsp/receiver/spur_notch.h"

namespace gr::leolink::dsp {

namespace {

constexpr int frames_averaged = 8;
constexpr float rise = 1.08F;  ///< for each average: 4 dB a second, too slow for a burst to count
constexpr int neighbours = 16; ///< bins either side that a line is compared with
constexpr float line_ratio = 7;
constexpr float skirt_ratio = 2.5F;

} // namespace

void SpurNotch::update()
{
    for (Samples spectrum; d_analysis.analyse(d_iq, spectrum);) {
        for (int bin = 0; bin < Stft::size; ++bin)
            d_recent[bin] += power(spectrum[bin]);
        if (++d_frames % frames_averaged == 0)
            find_lines();
        for (const int bin : d_notches)
            spectrum[bin] = 0;
        d_frames_since_notch = d_notches.empty() ? d_frames_since_notch + 1 : 0;
        for (const Sample x : d_synthesis.synthesise(spectrum))
            d_notched.samples.push(x);
    }
    d_notched.forget_old();
}

void SpurNotch::find_lines()
{
    // A bin inherits from its neighbours, which follows a spur that a Doppler correction moves.
    const std::vector<float> before = d_lasting.empty() ? d_recent : d_lasting;
    const float least = 1e-3F * *std::min_element(d_recent.begin() + 400, d_recent.end() - 400);
    d_lasting = d_recent;
    for (int bin = 1; bin + 1 < Stft::size; ++bin) {
        const float inherited = std::max({before[bin - 1], before[bin], before[bin + 1], least});
        d_lasting[bin] = std::min(d_recent[bin], rise * inherited);
    }
    std::fill(d_recent.begin(), d_recent.end(), 0);

    d_notches.clear();
    const int edge = Stft::size / 10;
    for (int bin = edge; bin < Stft::size - edge; ++bin) {
        if (d_lasting[bin] <= d_lasting[bin - 1] || d_lasting[bin] < d_lasting[bin + 1])
            continue;
        std::vector<float> around(&d_lasting[bin - neighbours], &d_lasting[bin + neighbours + 1]);
        std::nth_element(around.begin(), around.begin() + neighbours, around.end());
        const float median = around[neighbours];
        if (d_lasting[bin] < line_ratio * median)
            continue;
        for (int near = bin - neighbours / 2; near <= bin + neighbours / 2; ++near)
            if (std::abs(near - bin) <= 1 || d_lasting[near] > skirt_ratio * median)
                d_notches.push_back(near);
    }
}

} // namespace gr::leolink::dsp
