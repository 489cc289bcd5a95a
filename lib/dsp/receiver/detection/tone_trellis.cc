#include "dsp/receiver/detection/tone_trellis.h"

#include "dsp/receiver/detection/traceback.h"

namespace gr::leolink::dsp {

namespace {

constexpr int points = ToneShape::points;
constexpr int patterns = 2 * ToneShape::patterns;
constexpr int quick_states = 32,
              thorough_states = most_survivors; ///< more lose the right path less

/// The log-likelihood that a path pays to forget its phase. A lower price follows a stumbling
/// tone generator in more noise, and lets wrong paths off lightly: that matters only at low SNR.
float jump_price(float snr) { return std::max(14 - 1.5F * snr, 5.5F); }

/// Of a survivor's spin, so that noise ahead of a burst does not leave it far off.
constexpr float spin_forgetting = 0.995F;

template <int count>
struct alignas(64) Lanes : std::array<float, count> {};

struct Waveforms {
    std::array<Lanes<patterns>, points> re, im;
    Lanes<patterns> energy;
};

template <int count>
struct Paths {
    Lanes<count> score, re, im;
    Lanes<count> length; ///< log I0 of the reference (re, im)
    Lanes<count> spin;   ///< radians that the carrier turns in a symbol
};

/// A branch's number is its levels, the next symbol's in bit 0. Fills `margins` with the lead of
/// the branch whose oldest level is 0, for each step and state. Returns the best final state.
template <int states, bool jumps, bool spins>
int run(const Symbols& symbols, const Sample* y, const Waveforms& w, PhaseLoop loop, float* margins)
{
    const float forgetting = loop.forgetting;
    Paths<2 * states> paths{}, extended;
    Lanes<states> sign;
    for (int s = 0; s < states; ++s)
        sign[s] = s & 2 ? 1 : -1;

    float h = -1;
    Sample turn;
    for (const Symbol& symbol : symbols) {
        if (symbol.h != h) {
            h = symbol.h;
            turn = forgetting * phasor(h / 2);
        }
        const float scale = 2 * symbol.amplitude / symbol.noise;
        const float snr = square(symbol.amplitude) / symbol.noise;
        const float price = jump_price(snr), baseline = paths.score[0];
        const float pull = loop.frequency_gain / (2 * snr + 2); // a match is 2 snr long
        const Sample y0 = scale * y[0], y1 = scale * y[1], y2 = scale * y[2];

        Paths<patterns> alone; // this symbol by itself
#pragma omp simd
        for (int p = 0; p < patterns; ++p) {
            alone.re[p] = y0.real() * w.re[0][p] + y0.imag() * w.im[0][p] + y1.real() * w.re[1][p] +
                          y1.imag() * w.im[1][p] + y2.real() * w.re[2][p] + y2.imag() * w.im[2][p];
            alone.im[p] = y0.imag() * w.re[0][p] - y0.real() * w.im[0][p] + y1.imag() * w.re[1][p] -
                          y1.real() * w.im[1][p] + y2.imag() * w.re[2][p] - y2.real() * w.im[2][p];
            alone.length[p] = std::sqrt(square(alone.re[p]) + square(alone.im[p]) + 4);
            alone.score[p] = -baseline - snr * w.energy[p];
        }
        for (int group = 0; group < 2 * states; group += patterns) {
#pragma omp simd
            for (int p = 0; p < patterns; ++p) {
                const int b = group + p;
                const float re = paths.re[b] + alone.re[p], im = paths.im[b] + alone.im[p];
                const float length = std::sqrt(square(re) + square(im) + 4);
                const float steady = length - paths.length[b], jumped = alone.length[p] - price;
                const bool holds = !jumps || steady > jumped;
                extended.re[b] = holds ? re : alone.re[p];
                extended.im[b] = holds ? im : alone.im[p];
                extended.length[b] = holds ? length : alone.length[p];
                if constexpr (spins)
                    extended.spin[b] = spin_forgetting * paths.spin[b] +
                                       pull *
                                           (alone.im[p] * paths.re[b] - alone.re[p] * paths.im[b]) /
                                           (paths.length[b] + 2);
                extended.score[b] = paths.score[b] + alone.score[p] + (holds ? steady : jumped);
            }
        }
#pragma omp simd
        for (int s = 0; s < states; ++s) {
            const float margin = extended.score[s] - extended.score[s + states];
            const auto winner = [&](const Lanes<2 * states>& of) {
                const float zero = of[s], one = of[s + states];
                return margin >= 0 ? zero : one;
            };
            float re = winner(extended.re), im = winner(extended.im);
            if constexpr (spins) {
                const float spin = winner(extended.spin);
                paths.spin[2 * s] = paths.spin[2 * s + 1] = spin;
                // This keeps the length exactly, or a path would gain by spinning.
                const float shrink = 4 / (4 + square(spin));
                const float cosine = 2 * shrink - 1, sine = spin * shrink;
                const float turned = re * cosine - im * sine;
                im = im * cosine + re * sine;
                re = turned;
            }
            margins[s] = margin;
            paths.score[2 * s] = paths.score[2 * s + 1] = winner(extended.score);
            paths.length[2 * s] = paths.length[2 * s + 1] = forgetting * winner(extended.length);
            paths.re[2 * s] = paths.re[2 * s + 1] = re * turn.real() - im * turn.imag() * sign[s];
            paths.im[2 * s] = paths.im[2 * s + 1] = im * turn.real() + re * turn.imag() * sign[s];
        }
        y += points;
        margins += states;
    }
    return (std::max_element(paths.score.begin(), paths.score.end()) - paths.score.begin()) / 2;
}

LEOLINK_VECTORISED int run(Effort effort, const Symbols& symbols, const Sample* y,
                           const Waveforms& w, PhaseLoop loop, float* margins)
{
    const bool spins = loop.frequency_gain > 0;
    if (effort == Effort::forgiving)
        return run<thorough_states, true, false>(symbols, y, w, loop, margins);
    if (effort == Effort::quick)
        return spins ? run<quick_states, false, true>(symbols, y, w, loop, margins)
                     : run<quick_states, false, false>(symbols, y, w, loop, margins);
    return spins ? run<thorough_states, false, true>(symbols, y, w, loop, margins)
                 : run<thorough_states, false, false>(symbols, y, w, loop, margins);
}

} // namespace

Alternatives search_tones(Symbols& symbols, const Samples& white, const ToneShape& shape,
                          PhaseLoop loop, Effort effort)
{
    Waveforms waveforms{};
    for (int p = 0; p < patterns; ++p) {
        for (int n = 0; n < points; ++n) {
            const Sample point = shape.whitened(p)[n];
            waveforms.re[n][p] = point.real();
            waveforms.im[n][p] = point.imag();
            waveforms.energy[p] += power(point);
        }
    }
    const int states = effort == Effort::quick ? quick_states : thorough_states;
    std::vector<float> margins(symbols.size() * states);
    const int best = run(effort, symbols, white.data(), waveforms, loop, margins.data());
    return trace_back(symbols, best, effort, ShiftMerges{margins, states, 1});
}

} // namespace gr::leolink::dsp
