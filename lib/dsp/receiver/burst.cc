#include "dsp/receiver/burst.h"

#include "dsp/receiver/framing/combining.h"
#include "dsp/receiver/framing/list_decoding.h"

#include <utility>

namespace gr::leolink::dsp {

namespace {

/// How late a burst may be acquired, against the cost of a false one.
constexpr int most_chunks_back = 10;

// Mean presences, from 0 for noise to 1. Lower ones keep weaker bursts, and follow more noise.
constexpr float presence_to_go_back = 0.25F, presence_to_go_on = 0.1F, presence_of_silence = 0.25F;
constexpr int presence_symbols = chunk_symbols * 3 / 2; ///< more bridges deeper fades, and delays

// A detector that has learnt a strong signal fits coloured hiss this much better than white noise.
// So a burst also ends where its SNR has fallen near that, and to this share of its best.
constexpr float hiss_fit = 1.5F, collapsed_share = 0.1F;

constexpr int unsettled = 8; ///< symbols at the end of a track that the next chunk may change
constexpr int surround = 40; ///< symbols detected again on each side of a stretch

/// A stretch is tried if the signal is there for so many symbols: most of the shortest frame.
constexpr int least_symbols_present = 95;

/// A shorter frame is detected again even if it is good, for a truer carrier: its waveform was
/// learnt on little but flags.
constexpr int settling_symbols = 3 * chunk_symbols;

// A frame that fails is detected again, a few times at most, while each pass raises the SNR and
// the frame is not beyond hope. More patience finds few frames more, at much CPU time.
constexpr int most_passes = 5;
constexpr float least_gain = 1.01F;
constexpr float hopeless_doubt = 24; ///< after the first pass; the later ones are less patient

/// With more doubt than this in a chunk, other branches do not wait to see how a burst does.
constexpr float promising_doubt = 3, presence_to_promise = 0.3F;
constexpr int unrecognised_symbols = 3 * chunk_symbols; ///< nor after this many with no framing

// How far a candidate may lie from a track and be the same transmitter: about its own errors.
constexpr double same_time = 0.2, same_period = 0.002;

// Flags leave the tones ambiguous, and a track is slow to leave a wrong start. So a candidate
// with a clock line this much stronger starts afresh, unless it is this near in the pull-in range.
constexpr float clearer_line = 1.5F, clearer_distance = 0.13F;

/// Coloured noise can pass for a weak signal, but has no clock line. So for an outside deframer,
/// whose check may be weak, a doubtful burst goes on only this long without one.
constexpr int unconfirmed_symbols = 8 * chunk_symbols;

constexpr int soft_symbols = 4 * chunk_symbols; ///< offered at once; more is cheaper, and later
constexpr float presence_at_ends = 0.3F;

// Shares of soft symbols that are expected to be wrong. Above the first they are detected again,
// and above the second other branches try too. The cut-off of the ratios alone gives 3.4e-4.
constexpr double clean_errors = 3.6e-4, sure_errors = 5e-4;
constexpr double sure_snr = 10; ///< below this, sure symbols may come from a wrong clock

// A burst without a frame is reported if it is this long and this clear. Noise is neither.
constexpr int least_failed_symbols = 200;
constexpr float presence_of_a_failure = 0.75F;

Symbols part_of(const Symbols& symbols, Stretch part)
{
    Symbols out(part.size());
    std::copy_n(symbols.begin() + part.first, out.size(), out.begin());
    return out;
}

/// The share of some symbols that their ratios expect to be wrong.
double expected_errors(const Symbols& symbols, Stretch part)
{
    double sum = 0;
    for (Index k = part.first; k < part.last; ++k)
        sum += 1 / (1 + std::exp(symbols[k].llr));
    return sum / static_cast<double>(part.size());
}

/// The symbols less any ends that are much weaker than the rest, and would spoil a measurement.
Symbols core_of(const Symbols& symbols)
{
    const auto strong = [least = 0.7 * mean_of(symbols, &Symbol::snr)](auto& s) {
        return s.snr >= least;
    };
    const auto first = std::find_if(symbols.begin(), symbols.end(), strong);
    const auto last = std::find_if(symbols.rbegin(), symbols.rend(), strong).base();
    return first < last ? Symbols(first, last) : symbols;
}

} // namespace

Burst::Burst(const Branch& branch, const Candidate& candidate, Results& results)
    : d_branch(branch), d_results(results), d_track(branch.detector(), branch.prior(candidate)),
      d_framers(branch.framers()), d_confirmed(candidate.sure()),
      d_clock_line(candidate.clock_line), d_acquired_at(candidate.time),
      d_confirmed_at(candidate.time)
{
    const double earliest = results.framed.end_before(candidate.time) - surround;
    for (int i = 0; i < most_chunks_back && d_track.sound(); ++i) {
        const Index first = d_track.begin();
        if (d_track[first].start < earliest ||
            d_track.presence(first, first + presence_symbols) < presence_to_go_back ||
            (i > 0 && d_track.presence(first, first + chunk_symbols / 2) == 0))
            break;
        d_track.grow(-1);
    }
    d_first = d_scanned = d_offered = d_track.begin();
    d_sound_since = d_track[d_track.begin()].start - chunk_symbols;
    check_signal();
}

void Burst::check_signal()
{
    const Index first = std::max(d_track.end() - presence_symbols, d_track.begin());
    int changes = 0; // a steady tone has none
    for (Index k = first + 1; k < d_track.end(); ++k)
        changes += d_track[k].level != d_track[k - 1].level;
    const float snr = d_track.snr(first, d_track.end());
    d_best_snr = std::max(d_best_snr, snr);
    const bool collapsed =
        snr < collapsed_share * d_best_snr && d_track.detector().presence(snr / hiss_fit) < 1;
    // Just after a frame there is no fade to bridge, and following noise is dear.
    const bool ended =
        d_framed_until > end_time() - 2 * chunk_symbols &&
        d_track.presence(d_track.end() - chunk_symbols / 2, d_track.end()) <= presence_to_go_on;
    if (!d_track.sound() || ended || changes <= 2 ||
        d_track.presence(first, d_track.end()) <= presence_to_go_on || collapsed)
        d_state = State::lost;
    d_promising = looks_promising();
}

void Burst::advance_to(double time)
{
    if (d_state == State::closed)
        return;
    scan();
    while (d_state == State::following &&
           end_time() + (chunk_symbols + 3) * d_track[d_track.end() - 1].period <= time) {
        d_track.grow(+1);
        scan();
        check_signal();
        if (promises(end_time()))
            d_confirmed_at = end_time();
        else if (d_framers.empty() && d_branch.hears_hiss &&
                 end_time() > d_confirmed_at + unconfirmed_symbols)
            d_state = State::lost;
        if (d_track.end() - d_offered >= soft_symbols + chunk_symbols)
            offer_soft_before(d_track.end() - chunk_symbols);
    }
    if (d_state == State::lost)
        close();
}

void Burst::close()
{
    if (std::exchange(d_state, State::closed) == State::closed)
        return;
    for (const auto& framer : d_framers)
        if (const auto request = framer->rest(d_track.end()))
            attempt(*framer, *request);
    offer_soft_before(d_track.end());
    report_failure();
}

void Burst::forget_before(double time)
{
    Index needed = std::min(d_track.symbol_at(time) - 3 * chunk_symbols, d_offered);
    if (!std::isfinite(d_framed_until)) // for the report, should it fail
        needed = std::min(needed, d_track.end() - history_symbols / 2);
    for (const auto& framer : d_framers)
        if (const auto request = framer->rest(d_track.end()))
            needed = std::min(needed, request->stretch.first);
    d_track.forget_before(needed - surround);
}

void Burst::hold_against(const Candidate& candidate)
{
    if (has_clock_of(candidate) && candidate.clock_line > sure_clock_line / 2) {
        d_confirmed = true;
        d_confirmed_at = std::max(d_confirmed_at, candidate.time);
    } else if (candidate.sure() && wasted() > 0) {
        close();
    }
}

Index Burst::wasted() const
{
    const bool real = d_confirmed || recognised() || std::isfinite(d_framed_until);
    return real ? 0 : d_track.end() - d_first;
}

bool Burst::promises(double time) const
{
    return d_state == State::following && time >= d_sound_since && d_promising;
}

bool Burst::looks_promising() const
{
    // Decisions on a spur or on noise can be sure too.
    if (d_track.presence(d_track.end() - presence_symbols, d_track.end()) < presence_to_promise)
        return false;
    if (!d_framers.empty() && !recognised() && d_track.end() > unrecognised_symbols)
        return false;

    // The last chunk may run past the end of the signal, so the one before it counts too.
    float least = HUGE_VALF;
    for (Index last = d_track.end(), i = 0; i < 2 && last > d_track.begin(); ++i) {
        float doubt = 0;
        for (int n = 0; n < chunk_symbols; ++n)
            doubt += d_track[--last].doubt;
        least = std::min(least, doubt);
    }
    return least < promising_doubt;
}

bool Burst::has_clock_of(const Candidate& candidate) const
{
    const Symbol& near = d_track[d_track.symbol_at(candidate.time)];
    return std::abs(wrap_cycles((candidate.time - near.start) / near.period)) <= same_time &&
           std::abs(candidate.period - near.period) <= same_period;
}

bool Burst::covers(const Candidate& candidate) const
{
    const Index at = d_track.symbol_at(candidate.time);
    const Symbol& near = d_track[at];
    if ((d_state != State::following && candidate.time > end_time()) ||
        candidate.time < near.start - chunk_symbols || !has_clock_of(candidate))
        return false;
    // After a silence it may be another transmitter, on much the same clock by chance.
    constexpr int silence = chunk_symbols / 2;
    for (Index k = std::max({at - 3 * chunk_symbols, d_track.begin(), Index{chunk_symbols}});
         k < at && k + silence < d_track.end(); k += silence / 2)
        if (d_track.presence(k, k + silence) < presence_of_silence)
            return false;
    const bool clearer = candidate.clock_line > clearer_line * d_clock_line;
    return d_track.detector().distance(d_branch.prior(candidate).mean, near) <
           (clearer ? clearer_distance : 1);
}

std::pair<float, float> Burst::snr_beside(const Burst& other) const
{
    const auto snr = [time = std::min(end_time(), other.end_time())](const Track& track) {
        const Index last = track.symbol_at(time);
        return track.snr(last - chunk_symbols, last);
    };
    return {snr(d_track), snr(other.d_track)};
}

void Burst::scan()
{
    for (; d_scanned < d_track.end() - unsettled; ++d_scanned)
        for (const auto& framer : d_framers)
            if (const auto request = framer->follow(d_scanned, d_track[d_scanned].level))
                attempt(*framer, *request);
}

void Burst::attempt(const Framer& framer, Framer::Request request)
{
    auto [first, last] = request.stretch;
    const double end = d_track[last - 1].start;
    first = std::max(first, d_track.begin());
    for (const double used = d_results.framed.end_before(end - surround);
         first < last && d_track[first].start < used;)
        ++first;
    if (d_track.presence(first, last) * (last - first) < least_symbols_present)
        return;
    const Stretch stretch{std::max(first - surround, d_track.begin()),
                          std::min(last + surround, d_track.end())};

    if (request.likely)
        d_track.smooth(stretch.first, stretch.last);
    Symbols symbols = d_track.symbols(stretch.first, stretch.last);
    std::vector<Decoded> frames = framer.decode(symbols, nullptr).frames;
    const bool again =
        request.likely && (frames.empty() || frames[0].symbols.size() < settling_symbols);
    if (!(again && second_passes(framer, stretch)) && !deliver(symbols, std::move(frames)) &&
        request.likely)
        d_sound_since = std::max(d_sound_since, end);
}

bool Burst::second_passes(const Framer& framer, Stretch stretch)
{
    float doubt = 0;
    Symbols symbols;
    const auto delivered_by = [&](Effort effort) {
        const auto alternatives = d_track.redetect(stretch.first, stretch.last, effort, symbols);
        const bool repair = d_results.repair && effort != Effort::quick;
        d_track.smooth(stretch.first, stretch.last);
        auto result = framer.decode(symbols, repair ? &alternatives : nullptr);
        doubt = result.doubt;
        return deliver(symbols, std::move(result.frames));
    };
    float snr = 0;
    for (int pass = 0; pass < most_passes; ++pass) {
        if (delivered_by(pass == 0 ? Effort::quick : Effort::thorough))
            return true;
        if (doubt > hopeless_doubt / (pass + 1))
            return doubt < hopeless_doubt && with_other_branches(framer, std::move(symbols));
        if (const float before = std::exchange(snr, d_track.snr(stretch.first, stretch.last));
            snr < least_gain * before)
            break;
    }
    return (snr > d_track.detector().forgiving_snr() && delivered_by(Effort::forgiving)) ||
           with_other_branches(framer, std::move(symbols));
}

bool Burst::with_other_branches(const Framer& framer, Symbols symbols)
{
    for (const auto& [name, other] : d_results.near_misses) {
        auto both =
            d_results.repair && name != d_branch.name ? combine(symbols, other) : std::nullopt;
        if (!both)
            continue;
        std::vector<Decoded> frames = framer.decode(both->symbols, &both->alternatives).frames;
        for (Decoded& frame : frames)
            frame.repaired = true;
        if (deliver(both->symbols, std::move(frames)))
            return true;
    }
    d_results.near_misses[d_branch.name] = std::move(symbols);
    return false;
}

bool Burst::deliver(const Symbols& symbols, std::vector<Decoded> frames)
{
    bool any = false;
    for (Decoded& frame : frames) {
        const auto first = symbols.begin() + frame.symbols.first;
        const auto last = symbols.begin() + frame.symbols.last;
        const double start = first->start, end = std::prev(last)->start + 1;
        if (d_results.framed.overlap(start + 1, end - 1))
            continue;
        d_results.framed.add(start, end);
        d_results.explained.add(std::min(d_sound_since, start), end + chunk_symbols);
        d_framed_until = end;
        any = true;

        const Symbols own(first, last);
        const Transmitter transmitter = measure(own);
        d_results.frames.push_back({std::move(frame.bytes), frame.repaired, own, transmitter});
        if (d_results.soft)
            d_results.soft->offer({first - std::min<Index>(frame.symbols.first, surround / 2),
                                   last + std::min<Index>(symbols.end() - last, surround / 4)},
                                  true, transmitter);
    }
    return any;
}

Transmitter Burst::measure(const Symbols& symbols)
{
    const bool enough = symbols.size() >= least_symbols_present;
    return {d_branch.name, mean_of(symbols, &Symbol::snr), d_branch.tone_centre(symbols),
            enough ? d_branch.carrier(symbols, d_track.detector()) : std::nullopt};
}

/// The stretch less any ends where the signal is not there.
Stretch Burst::trimmed(Stretch stretch) const
{
    const auto absent = [&](Index k) {
        return d_track.detector().presence(d_track[k].snr) < presence_at_ends;
    };
    while (stretch.size() > 0 && absent(stretch.first))
        ++stretch.first;
    while (stretch.size() > 0 && absent(stretch.last - 1))
        --stretch.last;
    return stretch;
}

void Burst::offer_soft_before(Index last)
{
    const Index first = std::exchange(d_offered, last);
    if (!d_results.soft)
        return;
    // Whether there is a signal near an end of this piece shows only beyond that end.
    const Stretch around{std::max(first - surround, d_track.begin()),
                         std::min(last + surround, d_track.end())};
    const Stretch present = trimmed(around);
    const Stretch own{std::max(first, present.first - surround),
                      std::min(last, present.last + surround)};
    if (present.size() == 0 || own.size() <= 0)
        return;

    d_track.smooth(around.first, around.last);
    Symbols symbols = d_track.symbols(around.first, around.last);
    const auto within = [&](Stretch of) {
        return Stretch{of.first - around.first, of.last - around.first};
    };
    if (expected_errors(symbols, within(present)) > clean_errors) {
        d_track.redetect(around.first, around.last, Effort::quick, symbols);
        d_track.smooth(around.first, around.last);
        d_track.redetect(around.first, around.last, Effort::soft, symbols);
    }
    const Symbols signal = part_of(symbols, within(present));
    const bool sure = expected_errors(symbols, within(present)) < sure_errors &&
                      mean_of(signal, &Symbol::snr) > sure_snr;
    soften_ruined(symbols, within(present));
    d_results.soft->offer(part_of(symbols, within(own)), false, measure(core_of(signal)));

    // With no frame's check to go by, the symbols' own sureness says whether others need try.
    if (d_framers.empty() && sure)
        d_results.explained.add(d_track[own.first].start - 1, d_track[own.last - 1].start + 1);
    else if (d_framers.empty())
        d_sound_since = d_track[own.last - 1].start;
}

bool Burst::recognised() const
{
    return std::any_of(d_framers.begin(), d_framers.end(), [](auto& f) { return f->recognised(); });
}

void Burst::report_failure()
{
    const Stretch present = trimmed({d_track.begin(), d_track.end()});
    if (d_framers.empty() || std::isfinite(d_framed_until) ||
        present.size() < least_failed_symbols ||
        d_track.presence(present.first, present.last) < presence_of_a_failure)
        return;
    const Symbols symbols = d_track.symbols(present.first, present.last);
    d_results.failures.push_back({recognised(), symbols, measure(symbols)});
}

} // namespace gr::leolink::dsp
