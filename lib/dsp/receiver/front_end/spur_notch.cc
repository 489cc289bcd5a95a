#include "dsp/receiver/front_end/spur_notch.h"

namespace gr::leolink::dsp {

namespace {

constexpr double widest_bin_hz = 60; ///< narrower notches harm less, and find a spur later
constexpr int frames_averaged = 8;   ///< about 85 ms; more gives fewer false lines, later
constexpr int frames_held = 100;     ///< the copy goes on for so long after its last notch
constexpr float rise = 1.08F;  ///< for each average: 4 dB a second, too slow for a burst to count
constexpr int neighbours = 16; ///< bins either side that a line is compared with

// Powers over the neighbours' median. Lower ones notch weaker spurs, and more of a signal.
constexpr float line_ratio = 7, skirt_ratio = 2.5F;

} // namespace

SpurNotch::SpurNotch(const Stream& iq, double baud)
    : d_analysis(iq, power_of_two_from(std::lround(iq.rate * baud / widest_bin_hz))),
      d_synthesis(d_analysis.size()), d_notched(iq.rate, iq.bandwidth), d_recent(d_analysis.size())
{
}

void SpurNotch::update()
{
    for (; d_frame < d_analysis.frames(); ++d_frame) {
        Samples spectrum = d_analysis.spectrum(d_frame);
        for (std::size_t bin = 0; bin < spectrum.size(); ++bin)
            d_recent[bin] += power(spectrum[bin]);
        if ((d_frame + 1) % frames_averaged == 0)
            find_lines();
        if (d_frame >= d_silent_from)
            spectrum.clear();
        for (std::size_t i = 0; i < d_notches.size() && !spectrum.empty(); ++i)
            spectrum[d_notches[i]] = 0;
        d_notched.append(d_synthesis.push(spectrum));
    }
}

void SpurNotch::find_lines()
{
    const int size = d_recent.size(), tenth = size / 10, edge = std::max(tenth, neighbours);

    // A bin inherits from its neighbours, which follows a spur that a Doppler correction moves.
    const std::vector<float> before = d_lasting.empty() ? d_recent : d_lasting;
    const float least = 1e-3F * *std::min_element(&d_recent[4 * tenth], &d_recent[6 * tenth]);
    d_lasting = d_recent;
    for (int bin = 1; bin + 1 < size; ++bin) {
        const float inherited = std::max({before[bin - 1], before[bin], before[bin + 1], least});
        d_lasting[bin] = std::min(d_recent[bin], rise * inherited);
    }
    std::fill(d_recent.begin(), d_recent.end(), 0);

    d_notches.clear();
    for (int bin = edge; bin < size - edge; ++bin) {
        const float *first = &d_lasting[bin - neighbours], *last = first + 2 * neighbours + 1;
        const float peak = d_lasting[bin], highest_median = peak / line_ratio;
        if (peak <= d_lasting[bin - 1] || peak < d_lasting[bin + 1] ||
            std::count_if(first, last, [&](float p) { return p <= highest_median; }) <= neighbours)
            continue;
        std::vector<float> around(first, last);
        std::nth_element(around.begin(), around.begin() + neighbours, around.end());
        for (int near = bin - neighbours / 2; near <= bin + neighbours / 2; ++near)
            if (std::abs(near - bin) <= 1 || d_lasting[near] > skirt_ratio * around[neighbours])
                d_notches.push_back(near);
        d_silent_from = d_frame + frames_held;
    }
}

} // namespace gr::leolink::dsp
