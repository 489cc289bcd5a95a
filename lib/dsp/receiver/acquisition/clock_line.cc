#include "dsp/receiver/acquisition/clock_line.h"

#include "dsp/fft.h"

namespace gr::leolink::dsp {

namespace {

constexpr int window = Acquisition::window;

// The grid of clocks, in cycles a nominal symbol, is three times finer than the window resolves.
constexpr int grid = 3 * window, clock_count = 96, lowest_clock = -58, crystal_reach = 4;

constexpr std::size_t clocks_tried = 2; ///< more rarely finds a burst, and each costs as much
constexpr float weakest_line = 4; ///< lower finds weaker bursts, and makes an idle channel dearer

using Lines = std::array<float, clock_count>;

/// The mean power of noise among some lines, from their median.
float floor_of(Lines lines, int first, int count)
{
    const auto median = lines.begin() + first + count / 2;
    std::nth_element(lines.begin() + first, median, lines.begin() + first + count);
    return square(*median) / std::log(2.0F) + 1e-6F;
}

} // namespace

std::vector<Candidate> find_clocks(const Fits& fits, Clock clock)
{
    // The nominal clock is a quarter of the sample rate, so mixing with it takes only signs.
    // Two symbols make a block, and the middle of the window becomes the transform's time zero.
    thread_local Fft fft(grid / 2);
    for (int b = 0; b < window / 2; ++b) {
        const float* u = &fits[2 * tone_rate * b];
        fft.input()[(b - window / 4 + fft.size()) % fft.size()] = {u[0] - u[2] + u[4] - u[6],
                                                                   u[3] - u[1] + u[7] - u[5]};
    }
    const Sample* spectrum = fft.transform();
    const auto line = [&](int f) { return spectrum[(f + lowest_clock + fft.size()) % fft.size()]; };
    Lines lines;
    for (int f = 0; f < clock_count; ++f)
        lines[f] = magnitude(line(f));
    const float floor = floor_of(lines, 0, clock_count);

    std::vector<Candidate> found;
    for (int f = 1; f + 1 < clock_count; ++f) {
        const float before = lines[f - 1], peak = lines[f], after = lines[f + 1];
        const bool nominal = clock == Clock::crystal && std::abs(f + lowest_clock) <= crystal_reach;
        if (peak <= before || peak < after || square(peak) < (nominal ? 1 : weakest_line) * floor)
            continue;
        if (clock == Clock::crystal && !nominal && square(peak) < 1.3F * sure_clock_line * floor)
            continue;
        // Under a voice or a steady tone the floor slopes, and its high side would pass for a line.
        constexpr int near = clock_count / 4;
        const int first_near = std::clamp(f - near / 2, 0, clock_count - near);
        if (clock == Clock::crystal && square(peak) > sure_clock_line * floor &&
            square(peak) < sure_clock_line * floor_of(lines, first_near, near))
            continue;
        const double between = (after - before) / (2 * (2 * peak - before - after));
        const double excess = (f + lowest_clock + between) / grid, period = 1 / (1 + excess);
        constexpr double block_middle = 0.75;
        const double cycles = std::arg(line(f)) / two_pi - excess * block_middle;
        found.push_back({window / 2.0 - cycles * period - 0.5 / tone_rate, period, 0, 0,
                         square(peak) / floor, 0});
    }
    std::sort(found.begin(), found.end(),
              [](auto& a, auto& b) { return a.clock_line > b.clock_line; });
    while (found.size() > clocks_tried ||
           (found.size() > 1 && found.back().clock_line < found.front().clock_line / 3))
        found.pop_back();
    return found;
}

} // namespace gr::leolink::dsp
