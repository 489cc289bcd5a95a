#include "dsp/receiver/scout.h"

namespace gr::leolink::dsp {

namespace {

// The bauds searched, against the nominal one: 1110 to 1262 for 1200.
constexpr int clock_count = 96;
constexpr double lowest_clock = 0.925;
constexpr double clock_step = 1.0 / (3 * Scout::window);
constexpr int clock_blocks = Scout::window / 2;

constexpr int clocks_tried = 2;
constexpr float weakest_line = 4; ///< lower finds weaker bursts, and makes an idle channel dearer

// The guesses at each tone, as offsets: 1100 to 1300 Hz and 2100 to 2400 Hz for Bell 202.
using Guesses = std::array<float, 4>;
constexpr Guesses mark_guesses{-0.085F, -0.03F, 0.02F, 0.08F};
constexpr Guesses space_guesses{-0.075F, 0.0F, 0.08F, 0.16F};
constexpr Guesses fine_guesses{-0.033F, -0.011F, 0.011F, 0.033F};
constexpr int guesses = 16;
constexpr float coarse_keep = 0.7F; ///< short enough a phase memory for a guess that is 50 Hz off
constexpr float fine_keep = 0.85F;
constexpr float worth_refining = 0.6F; ///< a coherence; noise has 0.5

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

LEOLINK_VECTORISED void transform(const Sample* blocks, const float* __restrict table,
                                  float* __restrict re, float* __restrict im)
{
    for (int b = 0; b < clock_blocks; ++b, table += 2 * clock_count) {
        for (int f = 0; f < clock_count; ++f) {
            re[f] += blocks[b].real() * table[f] - blocks[b].imag() * table[clock_count + f];
            im[f] += blocks[b].real() * table[clock_count + f] + blocks[b].imag() * table[f];
        }
    }
}

struct Turns {
    Lanes re, im;
};

/// A four-state Viterbi detector for each guess. `turns` carry the phase from one mid-symbol to
/// the next, by the number of spaces among the two.
LEOLINK_VECTORISED Lanes score_guesses(const std::array<Samples, 2>& matches,
                                       const std::array<Turns, 3>& turns, float keep)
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
                const float a_score = a.score[i] + a_length - keep * a.length[i];
                const float b_score = b.score[i] + b_length - keep * b.length[i];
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

Scout::Scout(double nominal_h) : d_h(nominal_h), d_clock_table(2 * clock_blocks * clock_count)
{
    for (int b = 0; b < clock_blocks; ++b) {
        for (int f = 0; f < clock_count; ++f) {
            const double from_middle = 2 * b + 0.75 - window / 2.0;
            const Sample turn = phasor(-(lowest_clock + f * clock_step - 1) * from_middle);
            d_clock_table[2 * b * clock_count + f] = turn.real();
            d_clock_table[(2 * b + 1) * clock_count + f] = turn.imag();
        }
    }
}

std::optional<Sighting> Scout::look(const Stream& stream, Index first, double centre)
{
    correlate(stream, first, centre);
    Fits fits;
    const int lead = margin - tone_rate;
    match_patterns(&d_matches[0][lead], &d_matches[1][lead], phasor(d_h / 2), length, fits.data());
    std::optional<Sighting> best;
    for (Sighting& sighting : find_clocks(fits)) {
        find_tones(sighting);
        if (!best || sighting.coherence > best->coherence)
            best = sighting;
    }

    // Where the phase breaks at each change of tone, only single symbols show the clock.
    if (!best || best->clock_line < sure_clock_line) {
        for (int n = 0; n < length; ++n)
            fits[n] = std::sqrt(
                std::max(power(d_matches[0][margin + n]), power(d_matches[1][margin + n])));
        const auto clocks = find_clocks(fits);
        if (!clocks.empty() && clocks.front().clock_line > 1.5F * sure_clock_line)
            best = clocks.front();
    }
    if (best) {
        best->time += first;
        best->centre += centre;
    }
    return best;
}

void Scout::correlate(const Stream& stream, Index first, double centre)
{
    Samples x = stream.copy(first * tone_rate - margin, length + 2 * margin + tone_rate);

    // An even level keeps a click, or the hiss around a burst, from outweighing the burst.
    std::vector<float> level(x.size() / tone_rate);
    for (std::size_t n = 0; n < x.size(); ++n)
        level[n / tone_rate] += power(x[n]);
    smooth(level, 0.88F);
    const Sample step = phasor(-centre / tone_rate);
    Sample turn = 1;
    for (std::size_t k = 0; k < level.size(); ++k) {
        const float gain = 1 / std::sqrt(tone_rate * level[k] + 1e-30F);
        for (int i = 0; i < tone_rate; ++i, turn *= step)
            x[k * tone_rate + i] *= gain * turn;
    }

    // The taps are symmetric about mid-symbol, and the two tones' are conjugate.
    const Sample inner = phasor(d_h / 2 * 0.5 / tone_rate);
    const Sample outer = phasor(d_h / 2 * 1.5 / tone_rate);
    for (Samples& matches : d_matches)
        matches.resize(length + 2 * margin);
    for (int n = 0; n < length + 2 * margin; ++n) {
        const Sample even = outer.real() * (x[n] + x[n + 3]) + inner.real() * (x[n + 1] + x[n + 2]);
        const Sample odd = outer.imag() * (x[n] - x[n + 3]) + inner.imag() * (x[n + 1] - x[n + 2]);
        d_matches[0][n] = {even.real() + odd.imag(), even.imag() - odd.real()};
        d_matches[1][n] = {even.real() - odd.imag(), even.imag() + odd.real()};
    }
}

std::vector<Sighting> Scout::find_clocks(const Fits& fits) const
{
    // The nominal clock is a quarter of the sample rate, so mixing with it takes only signs.
    std::array<Sample, clock_blocks> blocks;
    for (int b = 0; b < clock_blocks; ++b) {
        const float* u = &fits[2 * tone_rate * b];
        blocks[b] = {u[0] - u[2] + u[4] - u[6], u[3] - u[1] + u[7] - u[5]};
    }
    std::array<float, clock_count> re{}, im{}, lines;
    transform(blocks.data(), d_clock_table.data(), re.data(), im.data());
    for (int f = 0; f < clock_count; ++f)
        lines[f] = magnitude({re[f], im[f]});
    const auto floor_in = [&](int first, int count) {
        auto sorted = lines;
        const auto from = sorted.begin() + first;
        std::nth_element(from, from + count / 2, from + count);
        return square(from[count / 2]) / std::log(2.0F) + 1e-6F;
    };
    const float floor = floor_in(0, clock_count);

    std::vector<Sighting> found;
    for (int f = 1; f + 1 < clock_count; ++f) {
        const float before = lines[f - 1], peak = lines[f], after = lines[f + 1];
        if (peak <= before || peak < after || square(peak) < weakest_line * floor)
            continue;
        // Under a steady tone the floor slopes, and its high side would pass for a sure line.
        constexpr int near = clock_count / 4;
        const int first_near = std::clamp(f - near / 2, 0, clock_count - near);
        if (square(peak) > sure_clock_line * floor &&
            square(peak) < 1.5F * weakest_line * floor_in(first_near, near))
            continue;
        const double between = (after - before) / (2 * (2 * peak - before - after));
        const double period = 1 / (lowest_clock + (f + between) * clock_step);
        const double lag = -std::atan2(im[f], re[f]) / two_pi * period - 0.5 / tone_rate;
        found.push_back({window / 2.0 + lag, period, d_h, 0, square(peak) / floor, 0});
    }
    std::sort(found.begin(), found.end(),
              [](auto& a, auto& b) { return a.clock_line > b.clock_line; });
    while (found.size() > clocks_tried ||
           (found.size() > 1 && found.back().clock_line < found.front().clock_line / 3))
        found.pop_back();
    return found;
}

void Scout::find_tones(Sighting& sighting) const
{
    const int count = static_cast<int>(window / 2.0 / sighting.period) * 2;
    std::vector<double> starts(count);
    for (int k = 0; k < count; ++k)
        starts[k] =
            (sighting.time + (k - count / 2.0) * sighting.period) * tone_rate + 0.5 + margin;
    std::array<Samples, 2> matches{Samples(count), Samples(count)};
    for (int tone = 0; tone < 2; ++tone)
        tone_filter().at(d_matches[tone].data(), starts.data(), count, matches[tone].data());

    const auto best_of = [&](const Guesses& marks, const Guesses& spaces, float keep) {
        std::array<Turns, 3> turns;
        for (int i = 0; i < guesses; ++i) {
            const Sample mark = phasor(marks[i % 4] * sighting.period / 2);
            const Sample space = phasor(spaces[i / 4] * sighting.period / 2);
            const std::array<Sample, 3> by_spaces{mark * mark, mark * space, space * space};
            for (int n = 0; n < 3; ++n) {
                turns[n].re[i] = keep * by_spaces[n].real();
                turns[n].im[i] = keep * by_spaces[n].imag();
            }
        }
        const Lanes scores = score_guesses(matches, turns, keep);
        const int best = std::max_element(scores.begin(), scores.end()) - scores.begin();
        sighting.h = (spaces[best / 4] - marks[best % 4]) * sighting.period;
        sighting.centre = (spaces[best / 4] + marks[best % 4]) / 2;
        return scores[best] / count;
    };
    const auto around = [](double tone, Guesses offsets) {
        for (float& offset : offsets)
            offset += tone;
        return offsets;
    };
    sighting.coherence =
        best_of(around(-d_h / 2, mark_guesses), around(d_h / 2, space_guesses), coarse_keep);
    if (sighting.coherence > worth_refining) {
        const double half_spacing = sighting.h / sighting.period / 2;
        best_of(around(sighting.centre - half_spacing, fine_guesses),
                around(sighting.centre + half_spacing, fine_guesses), fine_keep);
    }
}

} // namespace gr::leolink::dsp
