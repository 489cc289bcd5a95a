#pragma once

#include "dsp/basics.h"

#include <random>

namespace gr::leolink::dsp {

/// Seeded Gaussian noise. Different streams of one seed are independent.
class Gaussian {
public:
    Gaussian(std::uint64_t seed, std::uint64_t stream)
    {
        std::seed_seq sequence{seed, seed >> 32, stream};
        d_engine.seed(sequence);
    }

    /// Two independent values of unit variance, by the Box-Muller transform.
    Sample pair()
    {
        const std::uint64_t bits = d_engine();
        const float uniform = static_cast<float>((bits >> 24) + 1) * 0x1p-40F;
        const float turn = static_cast<float>(bits & 0xFFFFFF) * 0x1p-24F;
        return std::polar(std::sqrt(-2 * std::log(uniform)), static_cast<float>(two_pi) * turn);
    }

private:
    std::mt19937_64 d_engine;
};

} // namespace gr::leolink::dsp
