#include "dsp/receiver/front_end/discriminator_scale.h"

#include <Eigen/Core>

#include <numeric>

namespace gr::leolink::dsp {

namespace {

// The scales tried on hiss, around the one at which its phase spreads by `usual_spread` in
// `spread_s`. They cover channel filters from 4 to 60 kHz wide.
constexpr int scales = 25, lags = 20;
constexpr double scale_step = 1.075, spread_s = 2e-4, usual_spread = 4.5;

constexpr double lag_rate = 48'000; ///< lags are counted at about this rate

// The ringing has half its greatest size at this share of the true scale: to 5 % for any channel
// and audio filter, and another where the discriminator had no channel filter ahead of it.
constexpr float half_ringing_scale = 0.91F, unfiltered_half_ringing_scale = 1.12F;
constexpr float least_ringing = 0.05F; ///< of the correlation; noise must not reach it

/// Hiss dips to about -0.2 at most. Tones, keyed levels and clipped hiss go deeper.
constexpr float deepest_dip = -0.3F;

constexpr std::array<double, 3> time_constants_s{0, 75e-6, 750e-6}; ///< none, gqrx's, a radio's

/// A de-emphasis is believed if it makes the ringing so much larger.
constexpr float clearer = 1.5F;

Audio centred(Audio audio)
{
    const float mean = std::accumulate(audio.begin(), audio.end(), 0.0) / audio.size();
    for (float& value : audio)
        value -= mean;
    return audio;
}

/// The rms sum of `count` values in a row.
double spread_over(const Audio& audio, std::size_t count)
{
    double total = 1e-30, sum = 0;
    for (std::size_t n = 0; n < audio.size(); ++n) {
        sum += audio[n] - (n >= count ? audio[n - count] : 0);
        total += square(sum);
    }
    return std::sqrt(total / audio.size());
}

Sample correlation(const Samples& z, Index lag)
{
    const Index count = z.size() - lag;
    return Eigen::VectorXcf::Map(z.data(), count).dot(Eigen::VectorXcf::Map(&z[lag], count)) /
           static_cast<float>(count);
}

} // namespace

float remodulate(const Audio& audio, float scale, float phase, Samples& out)
{
    const std::size_t first = out.size();
    out.resize(first + audio.size());
    double cycles = phase / two_pi;
    for (std::size_t n = 0; n < audio.size(); ++n) {
        cycles += audio[n] * (scale / two_pi);
        out[first + n] = rough_phasor(cycles);
    }
    return two_pi * wrap_cycles(cycles);
}

Audio emphasised(const Audio& audio, float before, float time_constant)
{
    Audio out(audio.size());
    for (std::size_t n = 0; n < audio.size(); ++n)
        out[n] = audio[n] + time_constant * (audio[n] - (n ? audio[n - 1] : before));
    return out;
}

std::optional<HissModel::Fit> HissModel::add(const Audio& hiss)
{
    const auto samples_in = [&](double seconds) {
        return std::max(std::lround(seconds * d_rate), 1L);
    };
    // The phase of noise walks on at random, and that of tones comes back.
    const Audio plain = centred(hiss);
    if (spread_over(plain, samples_in(16e-4)) < 1.5 * spread_over(plain, samples_in(4e-4)))
        return {};
    ++d_count;
    std::optional<Fit> best;
    float best_ringing = 0;
    for (std::size_t i = 0; i < time_constants_s.size(); ++i) {
        const float time_constant = i ? 1 / std::expm1(1 / (time_constants_s[i] * d_rate)) : 0;
        const Audio audio = emphasised(plain, plain[0], time_constant);
        if (d_guesses.size() == i)
            d_guesses.push_back({time_constant,
                                 float(usual_spread / spread_over(audio, samples_in(spread_s))),
                                 std::vector<float>(scales * lags)});
        Guess& guess = d_guesses[i];
        const auto scale_at = [&](double place) {
            return static_cast<float>(guess.middle_scale *
                                      std::pow(scale_step, place - scales / 2.0));
        };
        std::array<float, scales> ringing;
        float least = 0;
        for (int s = 0; s < scales; ++s) {
            Samples z;
            remodulate(audio, scale_at(s), 0, z);
            float* sums = &guess.correlations[s * lags];
            for (int lag = 0; lag < lags; ++lag)
                sums[lag] += correlation(z, (lag + 1) * samples_in(1 / lag_rate)).real();
            // Only the first rise counts: among all the lags, noise would find one.
            float* trough =
                std::min(std::adjacent_find(sums, sums + lags, std::less()), sums + lags - 1);
            float* crest =
                std::min(std::adjacent_find(trough, sums + lags, std::greater()), sums + lags - 1);
            ringing[s] = (*crest - *trough) / d_count;
            least = std::min(least, *trough / d_count);
        }
        if (least < deepest_dip)
            break;
        const float most = *std::max_element(ringing.begin(), ringing.end());
        const auto half = std::adjacent_find(ringing.begin(), ringing.end(), [&](float a, float b) {
            return std::min(a, b) > most / 2;
        });
        if (most < std::max(least_ringing, clearer * best_ringing) || half == ringing.begin() ||
            half == ringing.end())
            continue;
        best_ringing = most;
        const double place = static_cast<double>(half - ringing.begin()) -
                             (half[0] - most / 2) / (half[0] - half[-1]);
        const float* sums = &guess.correlations[(half - ringing.begin()) * lags];
        const bool unfiltered = sums[0] < sums[1];
        best = {scale_at(place) / (unfiltered ? unfiltered_half_ringing_scale : half_ringing_scale),
                time_constant};
        if (most > 2 * least_ringing)
            break;
    }
    return best;
}

} // namespace gr::leolink::dsp
