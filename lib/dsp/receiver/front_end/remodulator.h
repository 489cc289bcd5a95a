#pragma once

#include "dsp/receiver/front_end/discriminator_scale.h"

#include <array>
#include <deque>

namespace gr::leolink::dsp {

/// Undoes a discriminator. Its audio is the step in the carrier's phase from each sample to the
/// next, so the sum gives back the IQ, less only its amplitude, and the clicks vanish.
///
/// A signal quiets the hiss. Only quiet stretches are remodulated, and only once the hiss has
/// shown the scale. All else comes out as zeros, at the same rate and with no shift in time.
class Remodulator {
public:
    static constexpr int block_symbols = 128; ///< the output is up to two blocks behind

    Remodulator(double sample_rate, double baud);

    bool knows_scale() const { return d_fit.has_value(); }

    /// Appends to `out`.
    void push(const float* audio, Index count, Samples& out);

private:
    struct Block {
        Audio audio;
        float loudness; ///< against the hiss; NaN for silence
    };

    float loudness_of(const Audio& audio);
    void take(Samples& out);
    void study_hiss(const Audio& audio);

    double d_rate;
    std::size_t d_block_size;
    Audio d_filling;
    std::deque<Block> d_blocks; ///< the one in hand, between its neighbours

    float d_hiss_power = 0;
    float d_studied_power = 0; ///< the hiss's, when the model was begun
    Audio d_hiss;
    HissModel d_model;
    int d_studies = 0, d_blocks_to_hold = 0;
    std::optional<HissModel::Fit> d_fit;
    float d_phase = 0;
};

} // namespace gr::leolink::dsp
