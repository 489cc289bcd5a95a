#include "dsp/receiver/acquisition/tone_acquisition.h"

#include "dsp/mixer.h"
#include "dsp/receiver/acquisition/clock_line.h"
#include "dsp/smooth.h"

namespace gr::leolink::dsp {

namespace {

constexpr int length = Acquisition::window * tone_rate;
constexpr int margin = 4 * tone_rate; ///< samples read beyond each end

/// Of the gain control, for each symbol. Lower stops shorter clicks, and adds its own noise.
constexpr float gain_forgetting = 0.88F;

// The guesses at each tone, as offsets: 1100 to 1300 Hz and 2100 to 2400 Hz for Bell 202.
using Guesses = std::array<float, 4>;
constexpr Guesses mark_guesses{-0.085F, -0.03F, 0.02F, 0.08F};
constexpr Guesses space_guesses{-0.075F, 0.0F, 0.08F, 0.16F};
constexpr Guesses even_guesses{-0.081F, -0.027F, 0.027F, 0.081F}; ///< for direct FSK
constexpr Guesses fine_guesses{-0.033F, -0.011F, 0.011F, 0.033F};
constexpr int guesses = 16;
constexpr float coarse_forgetting =
    0.7F; ///< short enough a phase memory for a guess that is 50 Hz off
constexpr float fine_forgetting = 0.85F;
constexpr float worth_refining = 0.6F;   ///< a coherence; noise has 0.5
constexpr float plain_coherence = 0.72F; ///< wrong tones, and those whose phase breaks, have less

// Shifted tones are tried when the expected ones fit worse than this, and believed if they fit so
// much better. Trying them more often finds the first burst sooner, and costs time on weak ones.
constexpr float good_coherence = 0.85F, shift_advantage = 0.02F;
constexpr int sweep_symbols = 384;

using Lanes = std::array<float, guesses>;

/// The best match of any three symbols that start at each sample.
LEOLINK_VECTORISED void match_patterns(const Sample* mark, const Sample* space, Sample turn,
                                       int count, float* best)
{
    // Matches have their phase at mid-symbol, so it turns only between two like symbols.
    for (int n = 0; n < count; ++n) {
        const int mid = n + tone_rate, end = mid + tone_rate;
        const Sample mm = mark[n] * std::conj(turn) + mark[mid], sm = space[n] + mark[mid];
        const Sample ss = space[n] * turn + space[mid], ms = mark[n] + space[mid];
        const Sample m = mark[end] * turn, s = space[end] * std::conj(turn);
        const float via_mark = std::max(std::max(power(mm + m), power(mm + space[end])),
                                        std::max(power(sm + m), power(sm + space[end])));
        const float via_space = std::max(std::max(power(ss + s), power(ss + mark[end])),
                                         std::max(power(ms + s), power(ms + mark[end])));
        best[n] = std::sqrt(std::max(via_mark, via_space));
    }
}

struct Turns {
    Lanes re, im;
};

/// A four-state Viterbi detector for each guess. `turns` carry the phase from one mid-symbol to
/// the next, by the number of spaces among the two.
LEOLINK_VECTORISED Lanes score_guesses(const std::array<Samples, 2>& matches,
                                       const std::array<Turns, 3>& turns, float forgetting)
{
    struct Survivors {
        Lanes score, re, im, length;
    };
    std::array<Survivors, 4> now{}, next{};
    for (std::size_t k = 0; k < matches[0].size(); ++k) {
        for (int state = 0; state < 4; ++state) {
            const Sample match = matches[state & 1][k];
            const Turns& turn = turns[(state & 1) + (state >> 1)];
            const Survivors &a = now[state >> 1], &b = now[2 + (state >> 1)];
            Survivors& out = next[state];
#pragma omp simd
            for (int i = 0; i < guesses; ++i) {
                const float a_re = a.re[i] * turn.re[i] - a.im[i] * turn.im[i] + match.real();
                const float a_im = a.re[i] * turn.im[i] + a.im[i] * turn.re[i] + match.imag();
                const float b_re = b.re[i] * turn.re[i] - b.im[i] * turn.im[i] + match.real();
                const float b_im = b.re[i] * turn.im[i] + b.im[i] * turn.re[i] + match.imag();
                const float a_length = std::sqrt(a_re * a_re + a_im * a_im);
                const float b_length = std::sqrt(b_re * b_re + b_im * b_im);
                const float a_score = a.score[i] + a_length - forgetting * a.length[i];
                const float b_score = b.score[i] + b_length - forgetting * b.length[i];
                const bool first = a_score > b_score;
                out.score[i] = first ? a_score : b_score;
                out.re[i] = first ? a_re : b_re;
                out.im[i] = first ? a_im : b_im;
                out.length[i] = first ? a_length : b_length;
            }
        }
        now = next;
    }
    return now[0].score;
}

} // namespace

std::optional<Candidate> ToneAcquisition::search(const Stream& stream, Index first)
{
    Samples x = stream.copy(first * tone_rate - margin, length + 2 * margin + tone_rate);

    // An even level keeps a click, or the hiss around a burst, from outweighing the burst.
    std::vector<float> level(x.size() / tone_rate);
    for (std::size_t n = 0; n < x.size(); ++n)
        level[n / tone_rate] += power(x[n]);
    smooth(level, gain_forgetting);
    for (std::size_t k = 0; k < level.size(); ++k) {
        const float gain = 1 / std::sqrt(tone_rate * level[k] + 1e-30F);
        for (int i = 0; i < tone_rate; ++i)
            x[k * tone_rate + i] *= gain;
    }

    // A candidate whose phase breaks has no coherence. It takes a stronger clock to replace it, or
    // tones that plainly fit.
    std::optional<Candidate> best;
    const auto better = [&](Tones tones, float by) {
        const auto seen = search_around(x, tones);
        const bool wins =
            seen && (!best || (seen->coherence > best->coherence + by &&
                               (best->coherence > 0 || seen->clock_line > best->clock_line ||
                                seen->coherence > plain_coherence)));
        best = wins ? seen : best;
        return wins;
    };
    const std::vector<Tones> expected = d_expected(first + window / 2.0);
    for (const Tones tones : expected)
        better(tones, 0);
    const auto shifted = [&](double shift) {
        return Tones{expected[0].h, expected[0].centre + shift};
    };
    if (d_shift != 0 && !better(shifted(d_shift), 0) && best && best->coherence > good_coherence)
        d_shift = 0;
    if (best && best->sure() && best->coherence < good_coherence && first >= d_next_sweep) {
        d_next_sweep = first + sweep_symbols;
        for (const double shift : d_shifts)
            d_shift = better(shifted(shift), shift_advantage) && best->sure() ? shift : d_shift;
    }
    if (best)
        best->time += first;
    return best;
}

std::optional<Candidate> ToneAcquisition::search_around(const Samples& samples, Tones tones)
{
    correlate(samples, tones);
    Fits fits;
    const int lead = margin - tone_rate;
    match_patterns(&d_matches[0][lead], &d_matches[1][lead], phasor(tones.h / 2), length,
                   fits.data());
    std::optional<Candidate> best;
    for (Candidate& candidate : find_clocks(fits, d_clock)) {
        find_tones(candidate, tones.h);
        if (!best || candidate.coherence > best->coherence)
            best = candidate;
    }

    // Where the phase breaks at each change of tone, or the tones lie well off, only single symbols
    // show the clock.
    if (!best || !best->sure()) {
        for (int n = 0; n < length; ++n)
            fits[n] = std::sqrt(
                std::max(power(d_matches[0][margin + n]), power(d_matches[1][margin + n])));
        const auto clocks = find_clocks(fits, d_clock);
        if (!clocks.empty() && clocks.front().clock_line > 1.5F * sure_clock_line) {
            best = clocks.front();
            find_tones(*best, tones.h);
            if (best->coherence <= plain_coherence)
                best = {best->time, best->period, tones.h, 0, best->clock_line, 0};
        }
    }
    if (best)
        best->centre += tones.centre;
    return best;
}

void ToneAcquisition::correlate(const Samples& samples, Tones tones)
{
    Samples x = samples;
    if (tones.centre != 0)
        Mixer(-tones.centre / tone_rate).mix(samples.data(), x.size(), x.data());

    // The taps are symmetric about mid-symbol, and the two tones' are conjugate.
    const Sample inner = phasor(tones.h / 2 * 0.5 / tone_rate);
    const Sample outer = phasor(tones.h / 2 * 1.5 / tone_rate);
    for (Samples& matches : d_matches)
        matches.resize(length + 2 * margin);
    for (int n = 0; n < length + 2 * margin; ++n) {
        const Sample even = outer.real() * (x[n] + x[n + 3]) + inner.real() * (x[n + 1] + x[n + 2]);
        const Sample odd = outer.imag() * (x[n] - x[n + 3]) + inner.imag() * (x[n + 1] - x[n + 2]);
        d_matches[0][n] = {even.real() + odd.imag(), even.imag() - odd.real()};
        d_matches[1][n] = {even.real() - odd.imag(), even.imag() + odd.real()};
    }
}

void ToneAcquisition::find_tones(Candidate& candidate, double h) const
{
    const int count = static_cast<int>(window / 2.0 / candidate.period) * 2;
    std::vector<double> starts(count);
    for (int k = 0; k < count; ++k)
        starts[k] =
            (candidate.time + (k - count / 2.0) * candidate.period) * tone_rate + 0.5 + margin;
    std::array<Samples, 2> matches{Samples(count), Samples(count)};
    for (int tone = 0; tone < 2; ++tone)
        tone_filter().at(d_matches[tone].data(), starts.data(), count, matches[tone].data());

    const auto best_of = [&](const Guesses& marks, const Guesses& spaces, float forgetting) {
        std::array<Turns, 3> turns;
        for (int i = 0; i < guesses; ++i) {
            const Sample mark = phasor(marks[i % 4] * candidate.period / 2);
            const Sample space = phasor(spaces[i / 4] * candidate.period / 2);
            const std::array<Sample, 3> by_spaces{mark * mark, mark * space, space * space};
            for (int n = 0; n < 3; ++n) {
                turns[n].re[i] = forgetting * by_spaces[n].real();
                turns[n].im[i] = forgetting * by_spaces[n].imag();
            }
        }
        const Lanes scores = score_guesses(matches, turns, forgetting);
        const int best = std::max_element(scores.begin(), scores.end()) - scores.begin();
        candidate.h = (spaces[best / 4] - marks[best % 4]) * candidate.period;
        candidate.centre = (spaces[best / 4] + marks[best % 4]) / 2;
        return scores[best] / count;
    };
    const auto around = [](double tone, Guesses offsets) {
        for (float& offset : offsets)
            offset += tone;
        return offsets;
    };
    const bool bell = d_clock == Clock::loose;
    candidate.coherence =
        best_of(around(-h / 2, bell ? mark_guesses : even_guesses),
                around(h / 2, bell ? space_guesses : even_guesses), coarse_forgetting);
    if (candidate.coherence > worth_refining) {
        const double half_spacing = candidate.h / candidate.period / 2;
        best_of(around(candidate.centre - half_spacing, fine_guesses),
                around(candidate.centre + half_spacing, fine_guesses), fine_forgetting);
    }
}

} // namespace gr::leolink::dsp
