#include "dsp/receiver/burst.h"

#include "dsp/receiver/framing/list_decoding.h"
#include "dsp/receiver/second_pass.h"

namespace gr::leolink::dsp {

namespace {

constexpr int unsettled = 8; ///< symbols at the end of a track that the next chunk may change
constexpr int surround = 40; ///< symbols detected again on each side of a stretch

/// A stretch is tried if the signal is there for so many symbols: most of the shortest frame.
constexpr int least_symbols_present = 95;

/// A shorter frame is detected again even if it is good, for a truer carrier: its waveform was
/// learnt on little but flags.
constexpr int settling_symbols = 3 * chunk_symbols;

// How far a candidate may lie from a track and be the same transmitter: about its own errors.
constexpr double same_time = 0.2, same_period = 0.002;
constexpr double most_carried_over = 4 * chunk_symbols;
constexpr float presence_of_silence = 0.25F;

// Flags leave the tones ambiguous, and a track is slow to leave a wrong start. So a candidate
// with a clock line this much stronger starts afresh, unless it is this near in the pull-in range.
constexpr float clearer_line = 1.5F, clearer_distance = 0.13F;

// The harmonics of a voice give a clock line now and then, and data gives one in most windows.
constexpr float confirming_line = 7, strong_line = 20, windows_averaged = 4;

// A burst without a frame is reported if it is this long and this clear. Noise is neither.
constexpr int least_failed_symbols = 200;
constexpr float presence_of_a_failure = 0.75F;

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

template <class Test>
bool any_of(const Framers& framers, Test test)
{
    return std::any_of(framers.begin(), framers.end(), [&](auto& one) { return test(*one); });
}

} // namespace

Burst::Burst(const Branch& branch, const Candidate& candidate, Framers framers, double earliest,
             Results& results)
    : d_branch(branch), d_results(results), d_track(branch.detector(), branch.prior(candidate)),
      d_framers(std::move(framers)), d_lock(candidate.time), d_clock_line(candidate.clock_line),
      d_mean_clock_line(std::min(d_clock_line, strong_line)), d_acquired_at(candidate.time)
{
    earliest = std::max(earliest, results.framed.end_before(candidate.time) - surround);
    while (d_track[d_track.begin()].start >= earliest && LockDetector::began_earlier(d_track))
        d_track.grow(-1);
    d_first = d_scanned = d_track.begin();
    d_promises_from = d_track[d_first].start - chunk_symbols;
    d_lock.update(d_track, d_framed_until);
}

Contender Burst::standing() const
{
    const Index end = d_track.end();
    const bool hopeful = recognised() || any_of(d_framers, [&](const Framer& framer) {
                             return end <= framer.symbols_to_recognise();
                         });
    const bool clear = d_lock.clear() && d_lock.lost_for() == 0;
    return {Contender::track,
            d_branch.rank,
            end_time(),
            clear && hopeful && !awaits_sync() ? d_promises_from : HUGE_VAL,
            clear,
            d_track.snr(end - chunk_symbols, end),
            d_acquired_at + 0.75 * Acquisition::window,
            expected()};
}

bool Burst::recognised() const
{
    return std::isfinite(d_framed_until) || any_of(d_framers, std::mem_fn(&Framer::recognised));
}

bool Burst::awaits_sync() const { return any_of(d_framers, std::mem_fn(&Framer::awaits_sync)); }

bool Burst::expected() const
{
    return any_of(d_framers, [&](auto& one) { return one.expects(d_scanned, d_lock.lost_for()); });
}

bool Burst::can_step(double time) const
{
    return following() &&
           (d_scanned == d_first ||
            end_time() + (chunk_symbols + 3) * d_track[d_track.end() - 1].period <= time);
}

void Burst::step(Haste haste)
{
    const bool grows = d_scanned > d_first;
    if (grows)
        d_track.grow(+1);
    for (; d_scanned < d_track.end() - unsettled; ++d_scanned)
        for (const auto& framer : d_framers)
            if (const auto request = framer->follow(d_scanned, d_track[d_scanned]))
                attempt(*framer, *request, haste);

    if (grows)
        d_lock.update(d_track, d_framed_until);
    if (wasted() == 0 &&
        (standing().promises(end_time()) || (d_lock.lost_for() == 0 && expected())))
        d_lock.confirm(end_time());
    if (!d_track.sound() || (d_lock.lost_for() > 0 && !expected()))
        close(haste);
}

void Burst::close(Haste haste)
{
    if (std::exchange(d_state, State::closed) == State::closed)
        return;
    for (const auto& framer : d_framers)
        for (const Framer::Request request : framer->rest(d_track.end()))
            attempt(*framer, request, haste);
    report_failure();
}

void Burst::forget_before(double time)
{
    Index needed = std::min(d_track.symbol_at(time) - 3 * chunk_symbols, d_scanned);
    if (!std::isfinite(d_framed_until)) // for the report, should it fail
        needed = std::min(needed, d_track.end() - history_symbols / 2);
    for (const auto& framer : d_framers)
        for (const Framer::Request request : framer->rest(d_track.end()))
            needed = std::min(needed, request.stretch.first);
    d_track.forget_before(needed - surround);
}

void Burst::hold_against(const Candidate& candidate)
{
    if (following() && d_lock.lost_for() > 0 && candidate.sure() && expected())
        d_track.pull_to(d_branch.prior(candidate)); // the signal is back after a fade
    const float line = has_clock_of(candidate) ? std::min(candidate.clock_line, strong_line) : 0;
    d_mean_clock_line += (line - d_mean_clock_line) / windows_averaged;
    if ((recognised() ? line : std::min(line, d_mean_clock_line)) > confirming_line)
        d_lock.confirm(candidate.time);
}

Index Burst::wasted() const
{
    return d_mean_clock_line > confirming_line || recognised() ? 0 : d_track.end() - d_first;
}

bool Burst::has_clock_of(const Candidate& candidate) const
{
    if (!candidate.timed)
        return true;
    const Symbol& near = d_track[d_track.symbol_at(candidate.time)];
    return std::abs(wrap_cycles((candidate.time - near.start) / near.period)) <= same_time &&
           std::abs(candidate.period - near.period) <= same_period;
}

bool Burst::covers(const Candidate& candidate) const
{
    const Index at = d_track.symbol_at(candidate.time);
    const Symbol& near = d_track[at];
    if ((!following() && candidate.time > end_time()) ||
        candidate.time < near.start - chunk_symbols || !has_clock_of(candidate))
        return false;
    // It may have come into that frame from another, across a gap too short to show, and found the
    // new clock too late for the frame, or even for its sync word.
    const bool missed = d_failed_until > candidate.time || awaits_sync();
    if (candidate.clock_line > strong_line && d_framed_until > candidate.time - most_carried_over &&
        d_framed_until < candidate.time && missed)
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

void Burst::attempt(const Framer& framer, Framer::Request request, Haste haste)
{
    Index first = std::max(request.stretch.first, d_track.begin());
    const Index last = std::min(request.stretch.last, d_track.end());
    if (last <= first)
        return;
    const double end = d_track[last - 1].start;
    if (framer.checks()) {
        for (const double used = d_results.framed.end_before(end - surround);
             first < last && d_track[first].start < used;)
            ++first;
        if (d_track.presence(first, last) * (last - first) < least_symbols_present)
            return;
    }
    const Stretch around{std::max(first - surround, d_track.begin()),
                         std::min(last + surround, d_track.end())};
    const Stretch asked{request.stretch.first - around.first, request.stretch.last - around.first};

    const bool worthwhile = request.likely && (!framer.checks() || haste == Haste::none ||
                                               (haste == Haste::some && framer.recognised()));
    if (worthwhile)
        d_track.smooth(around.first, around.last);
    Symbols symbols = d_track.symbols(around.first, around.last);
    Framer::Result result = framer.decode(symbols, {asked});
    const bool done =
        result.unchecked || std::isinf(result.doubt) ||
        (!result.frames.empty() && result.frames[0].symbols.size() >= settling_symbols);
    const auto deliver_to = [this](const Symbols& seen, Framer::Result found) {
        return deliver(seen, std::move(found));
    };
    const bool delivered =
        (worthwhile && !done &&
         SecondPass{d_track, framer, around, asked, d_branch.name, d_results, deliver_to}.run()) ||
        deliver(symbols, std::move(result));
    if (!delivered && request.likely && framer.checks())
        d_promises_from = d_failed_until = std::max(d_promises_from, end);
}

bool Burst::deliver(const Symbols& symbols, Framer::Result result)
{
    if (const auto piece = result.unchecked; piece && d_results.soft) {
        const Symbols own = part_of(symbols, piece->symbols);
        d_results.soft->offer(own, false, measure(core_of(part_of(symbols, piece->present))), this);
        if (piece->settled == true)
            d_results.explained.add(own.front().start - 1, own.back().start + 1);
        else if (piece->settled == false)
            d_promises_from = std::max(d_promises_from, own.back().start);
        return true;
    }
    bool any = false;
    for (Decoded& frame : result.frames) {
        const Symbols own = part_of(symbols, frame.symbols);
        const double start = own.front().start, end = own.back().start + 1;
        if (d_results.framed.overlap(start + 1, end - 1))
            continue;
        d_results.framed.add(start, end);
        d_results.explained.add(std::min(d_promises_from, start), end + chunk_symbols);
        d_framed_until = end;
        d_lock.confirm(end);
        any = true;

        const Transmitter transmitter = measure(own);
        const Stretch flagged{frame.symbols.first - surround / 2,
                              frame.symbols.last + surround / 4};
        if (d_results.soft)
            d_results.soft->offer(part_of(symbols, flagged), true, transmitter, this);
        d_results.frames.push_back({std::move(frame), own, transmitter});
    }
    return any;
}

Transmitter Burst::measure(const Symbols& symbols)
{
    const bool enough = symbols.size() >= least_symbols_present;
    return {d_branch.name, d_branch.rank, mean_of(symbols, &Symbol::snr),
            d_branch.tone_centre(symbols),
            enough ? d_branch.carrier(symbols, d_track.detector()) : std::nullopt};
}

void Burst::report_failure()
{
    if (std::isfinite(d_framed_until) || !any_of(d_framers, std::mem_fn(&Framer::checks)))
        return;
    const Symbols all = d_track.symbols(d_track.begin(), d_track.end());
    const Symbols symbols = part_of(all, with_signal(all));
    if (symbols.size() >= least_failed_symbols &&
        mean_of(symbols, &Symbol::presence) >= presence_of_a_failure)
        d_results.failures.push_back({recognised(), symbols, measure(symbols)});
}

} // namespace gr::leolink::dsp
