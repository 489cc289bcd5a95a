// Keyed tones with known offsets, written out from their definition.
#pragma once

#include "dsp/gaussian.h"
#include "dsp/receiver/stream.h"

#include <random>

namespace gr::leolink::dsp {

struct Keyed {
    double start = 0; ///< of symbol 0
    double period = 1;
    double h = 5.0 / 6;
    double centre = 0;
    double ebn0_db = 20;
    Levels levels = random_levels();

    static Levels random_levels()
    {
        std::mt19937 random(1);
        Levels levels(1024);
        for (auto& level : levels)
            level = random() & 1;
        return levels;
    }

    /// With white noise over the whole band.
    Stream stream(int rate = tone_rate) const
    {
        std::vector<double> cycles{0};
        for (const auto level : levels)
            cycles.push_back(cycles.back() + (level ? h : -h) / 2);
        Gaussian noise(1, 0);
        const float sigma = std::sqrt(rate / 2.0 / std::pow(10, ebn0_db / 10));
        Stream out(rate, rate);
        for (Index n = 0; n < static_cast<Index>(levels.size()) * rate; ++n) {
            const double time = double(n) / rate, place = (time - start) / period;
            Sample x = sigma * noise.pair();
            if (const auto k = static_cast<std::size_t>(std::max(place, 0.0)); k < levels.size())
                x += phasor(cycles[k] + (place - k) * (cycles[k + 1] - cycles[k]) + centre * time);
            out.samples.push(x);
        }
        return out;
    }
};

} // namespace gr::leolink::dsp
