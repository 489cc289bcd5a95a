#include "dsp/receiver/track_manager.h"

#include <cstdio>

namespace gr::leolink::dsp {

namespace {

constexpr int window = Acquisition::window;

// The false-alarm budget. Candidates without a sure clock line are rationed, as an interfering
// tone gives them without end. More finds a few weak bursts more, at much CPU time.
constexpr float false_alarms_per_window = 0.2F, most_false_alarms = 6;

/// White noise holds a track for less. Each chunk beyond counts as one more false alarm.
constexpr Index harmless_waste = 6 * chunk_symbols;

/// How late a burst may be acquired, against the cost of a false one.
constexpr int most_symbols_back = 10 * chunk_symbols;

// A signal is foreign when it has shown no framing for the shorter of these. More patience gives
// a long preamble all the branches, and costs CPU time on other people's signals.
constexpr double patient_symbols = 4096, patient_s = 1.5, hasty_symbols = 768;

/// Then only one window in so many is searched: some ten a second, within these bounds.
int foreign_stride(double baud) { return std::clamp(static_cast<int>(baud / 1200), 4, 8); }

/// Nothing waits longer than its samples are sure to last.
constexpr int longest_wait = history_symbols - 16 * chunk_symbols;

/// A strong clock whose tones fit no better than noise: the burst fills only an end of the window,
/// and the next window will give a truer start.
bool at_an_edge(const Candidate& candidate)
{
    constexpr float coherence_of_noise = 0.55F;
    return candidate.clock_line > 4 * sure_clock_line && candidate.coherence > 0 &&
           candidate.coherence < coherence_of_noise;
}

const bool tracing = std::getenv("LEOLINK_TRACE"); // NOLINT(concurrency-mt-unsafe): read once

} // namespace

TrackManager::TrackManager(std::vector<Chain> chains, Setting setting, Results& results)
    : d_chains(std::make_move_iterator(chains.begin()), std::make_move_iterator(chains.end())),
      d_setting(std::move(setting)), d_results(results),
      d_patience(std::min(patient_symbols, patient_s * d_setting.baud))
{
    for (const auto& framer : d_setting.framers())
        d_patience = std::max<double>(d_patience, framer->symbols_to_recognise() + hasty_symbols);
}

void TrackManager::update(Haste haste)
{
    d_haste = haste;
    for (Progress& progress : d_chains) {
        for (Burst& burst : progress.bursts)
            advance(progress, burst);
        while (progress.window + window + 8 <= progress.chain.stream->end() &&
               settle_window(progress))
            next_window(progress);
        for (Burst& burst : progress.bursts)
            burst.forget_before(progress.window);
    }
}

void TrackManager::finish(Haste haste)
{
    d_ending = true;
    update(haste);
    for (Progress& progress : d_chains)
        for (Burst& burst : progress.bursts)
            burst.close(haste);
}

Decision::Action TrackManager::ask(const Progress& progress, const Contender& one,
                                   const Burst* own) const
{
    Situation lane;
    lane.latest = progress.chain.stream->end();
    // What a track has delivered itself reaches no further than a chunk beyond it.
    lane.explained = d_results.explained.contain(one.time) &&
                     (!own || d_results.explained.contain(one.time + lead_symbols));
    lane.foreign = progress.foreign;
    lane.can_wait = !d_ending && lane.latest - one.time <= longest_wait;
    for (const Progress& any : d_chains) {
        for (const Burst& burst : any.bursts)
            if (burst.following() && &burst != own)
                lane.tracks.push_back(burst.standing());
        const int rank = any.chain.branches.front().rank;
        if (rank > one.rank && any.chain.more_sensitive())
            lane.backup = {rank, static_cast<double>(any.window)};
    }
    const Decision decision = decide(one, lane);
    if (tracing) {
        const Chain& chain = progress.chain;
        std::fprintf(stderr, "%9.4f s lane %d %-6s %-18s %-5s %s\n",
                     d_setting.origin_s + one.time / d_setting.baud, d_setting.lane,
                     own ? "track" : "window",
                     chain.branches[one.rank - chain.branches[0].rank].name.c_str(),
                     std::array{"go", "wait", "close"}[decision.action], decision.reason);
    }
    return decision.action;
}

void TrackManager::advance(Progress& progress, Burst& burst)
{
    while (burst.can_step(progress.chain.stream->end())) {
        const Haste haste = std::max(d_haste, progress.foreign ? Haste::some : Haste::none);
        const Decision::Action action = ask(progress, burst.standing(), &burst);
        if (action == Decision::wait)
            return;
        action == Decision::go ? burst.step(haste) : burst.close(haste);
        if (burst.recognised()) {
            d_sign_at = std::max(d_sign_at, burst.end_time());
            for (Progress& any : d_chains) {
                any.foreign = false;
                any.false_alarms = std::max(any.false_alarms, 0.0F);
            }
        }
    }
}

/// Gives the window's candidate to one branch after another. Returns false if it has to wait.
bool TrackManager::settle_window(Progress& progress)
{
    const Chain& chain = progress.chain;
    if ((progress.foreign &&
         progress.window / (window / 2) % foreign_stride(d_setting.baud) != 0) ||
        chain.stream->silent(progress.window * chain.stream->rate, window * chain.stream->rate))
        return true;
    for (; progress.next_branch < chain.branches.size(); ++progress.next_branch) {
        const Branch& branch = chain.branches[progress.next_branch];
        if (d_haste == Haste::most && branch.rank > 0)
            break;
        const auto action =
            ask(progress, {Contender::window, branch.rank, progress.time()}, nullptr);
        if (action != Decision::go)
            return action == Decision::close;
        if (progress.next_branch == 0) {
            progress.candidate = chain.acquisition->search(*chain.stream, progress.window);
            progress.passed_over =
                !progress.passed_over && progress.candidate && at_an_edge(*progress.candidate);
            if (progress.passed_over)
                progress.candidate.reset();
            for (Burst& burst : progress.bursts)
                if (progress.candidate)
                    burst.hold_against(*progress.candidate);
        }
        if (!progress.candidate)
            break;
        start(progress, branch, *progress.candidate);
    }
    return true;
}

void TrackManager::next_window(Progress& progress)
{
    progress.window += window / 2;
    progress.next_branch = 0;
    const float earned =
        false_alarms_per_window / (progress.foreign ? 4 * foreign_stride(d_setting.baud) : 1);
    progress.false_alarms = std::min(progress.false_alarms + earned, most_false_alarms);
    if (const Lane* lane = progress.chain.lane) { // audio is never silent, so it has no patience
        const double since = std::max(lane->band_at(progress.time()).since, d_sign_at);
        progress.foreign =
            progress.time() - since > (d_haste == Haste::none ? d_patience : hasty_symbols);
    }
    // A closed burst stays for as long as it can tell a window that it has been there.
    progress.bursts.remove_if([&](const Burst& burst) {
        if (burst.following() || burst.end_time() >= progress.window)
            return false;
        progress.false_alarms -=
            std::max<Index>(burst.wasted() - harmless_waste, 0) / float{chunk_symbols};
        return true;
    });
}

void TrackManager::start(Progress& progress, const Branch& branch, const Candidate& candidate)
{
    std::list<Burst>& bursts = progress.bursts;
    if (!candidate.sure() &&
        (candidate.coherence <= branch.least_coherence || progress.false_alarms < 1))
        return;
    if (std::any_of(bursts.begin(), bursts.end(), [&](const Burst& burst) {
            return &burst.branch() == &branch && burst.covers(candidate);
        }))
        return;
    if (!candidate.sure())
        --progress.false_alarms;
    const auto lesser = std::find_if(bursts.begin(), bursts.end(), [&](auto& burst) {
        return burst.branch().rank > branch.rank;
    });
    const int back =
        progress.foreign ? foreign_stride(d_setting.baud) * window / 2 : most_symbols_back;
    const auto burst = bursts.emplace(lesser, branch, candidate, d_setting.framers(),
                                      candidate.time - back, d_results);
    advance(progress, *burst);
}

} // namespace gr::leolink::dsp
