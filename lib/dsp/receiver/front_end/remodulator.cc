#include "dsp/receiver/front_end/remodulator.h"

#include <algorithm>
#include <utility>

namespace gr::leolink::dsp {

namespace {

// Shares of the hiss's power at low frequencies. A weak signal leaves about 0.4.
constexpr float quiet_share = 0.6F, hiss_share = 0.7F;

/// Near a quiet block, one may hold some of the signal, which would raise the scale. It must be
/// this loud.
constexpr float hiss_share_near_signal = 0.9F;

constexpr int blocks_held = 5; ///< bridges a fade; more costs time on the hiss after a burst

/// How far that power moves towards a block's. It rises faster than it falls, or blocks that
/// hold a little of a signal would drag it down to the signal's.
constexpr float rise = 0.2F, fall = 0.04F;

/// What was taken for hiss was a signal, if something has this many times its power.
constexpr float louder = 1.7F;

constexpr double study_s = 0.2;
constexpr int most_studies = 5; ///< each takes some milliseconds, and adds less than the last

} // namespace

Remodulator::Remodulator(double sample_rate, double baud)
    : d_rate(sample_rate), d_block_size(std::lround(block_symbols * sample_rate / baud)),
      d_blocks{{{0}, NAN}}, d_model(sample_rate)
{
}

void Remodulator::push(const float* audio, Index count, Samples& out)
{
    while (count > 0) {
        const Index taken = std::min<Index>(count, d_block_size - d_filling.size());
        d_filling.insert(d_filling.end(), audio, audio + taken);
        audio += taken;
        count -= taken;
        if (d_filling.size() < d_block_size)
            return;
        for (float& value : d_filling)
            value = usable(value);
        const float loudness = loudness_of(d_filling);
        d_blocks.push_back({std::exchange(d_filling, {}), loudness});
        if (d_blocks.size() == 3) {
            take(out);
            d_blocks.pop_front();
        }
    }
}

/// By the power below a third of the baud, where there are no tones, and where clicks are as
/// strong as anywhere.
float Remodulator::loudness_of(const Audio& audio)
{
    double total = 0, squares = 0;
    float before = 0;
    for (int k = 0; k < block_symbols; ++k) {
        const float* last = audio.data() + (k + 1) * audio.size() / block_symbols;
        const Index count = last - audio.data() - k * audio.size() / block_symbols;
        float mean = 0;
#pragma omp simd reduction(+ : mean)
        for (Index n = 1; n <= count; ++n)
            mean += last[-n];
        mean /= count;
        const double pair = k ? mean + before : 2 * mean;
        total += pair / block_symbols;
        squares += square(pair) / block_symbols;
        before = mean;
    }
    const auto low_power = static_cast<float>(squares - square(total));
    if (!(low_power > 0))
        return NAN;
    if (d_hiss_power == 0)
        d_hiss_power = low_power;
    // One crash of static moves it only a little, and a gain that is turned down is noticed.
    const float loudness = low_power / d_hiss_power;
    const float pace = loudness > 1 ? rise : loudness > quiet_share ? fall : fall / 200;
    d_hiss_power *= 1 + pace * (std::min(loudness, 4.0F) - 1);
    return loudness;
}

void Remodulator::take(Samples& out)
{
    const bool quiet = std::any_of(d_blocks.begin(), d_blocks.end(),
                                   [](auto& b) { return b.loudness < quiet_share; });
    const Audio& block = d_blocks[1].audio;
    if (d_blocks[1].loudness >
        (quiet || d_blocks_to_hold > 0 ? hiss_share_near_signal : hiss_share))
        study_hiss(block);
    d_blocks_to_hold = quiet ? blocks_held : std::max(d_blocks_to_hold - 1, 0);
    if (d_blocks_to_hold == 0 || !d_fit) {
        out.resize(out.size() + block.size());
        return;
    }
    const Audio audio = emphasised(block, d_blocks[0].audio.back(), d_fit->time_constant);
    d_phase = remodulate(audio, d_fit->scale, d_phase, out);
}

void Remodulator::study_hiss(const Audio& audio)
{
    if (d_hiss_power > louder * d_studied_power || louder * d_hiss_power < d_studied_power) {
        d_studied_power = d_hiss_power;
        d_model = HissModel(d_rate);
        d_hiss.clear();
        d_studies = 0;
    }
    if (d_studies == most_studies)
        return;
    d_hiss.insert(d_hiss.end(), audio.begin(), audio.end());
    if (d_hiss.size() < study_s * d_rate)
        return;
    d_fit = d_model.add(std::exchange(d_hiss, {}));
    d_studies = d_fit || d_studies == 0 ? d_studies + 1 : most_studies;
}

} // namespace gr::leolink::dsp
