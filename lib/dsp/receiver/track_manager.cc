#include "dsp/receiver/track_manager.h"

namespace gr::leolink::dsp {

namespace {

constexpr int window = Acquisition::window;

// The false-alarm budget. Candidates without a sure clock line are rationed, as an interfering
// tone gives them without end. More finds a few weak bursts more, at much CPU time.
constexpr float false_alarms_per_window = 0.2F, most_false_alarms = 6;

// Coloured noise can hold a track for long, so the clock line that they need rises with the symbols
// wasted, and sinks with each window. A higher one wastes less, and misses weak bursts near such
// noise.
constexpr float line_per_wasted_symbol = 2e-3F, line_forgetting = 0.998F, highest_least_line = 8;
constexpr Index harmless_waste = 5 * chunk_symbols; ///< white noise holds a track for less

constexpr int most_bursts = 2;     ///< of one branch at once; more rarely helps
constexpr float outclassed = 0.6F; ///< of another burst's SNR, on the same samples

/// A branch stays this many symbols behind a better one, so that it gets only what that misses.
constexpr int lag = chunk_symbols * 9 / 8;

/// A window waits no longer than its samples are sure to last.
constexpr int longest_wait = history_symbols - 16 * chunk_symbols;

/// A strong clock whose tones fit no better than noise: the burst fills only an end of the window,
/// and the next window will give a truer start.
bool at_an_edge(const Candidate& candidate)
{
    constexpr float coherence_of_noise = 0.55F;
    return candidate.clock_line > 4 * sure_clock_line && candidate.coherence > 0 &&
           candidate.coherence < coherence_of_noise;
}

bool following(const Burst& burst) { return burst.state() == Burst::State::following; }

/// Branches lie in one vector, the best first.
bool better(const Burst& one, const Burst& other) { return &one.branch() < &other.branch(); }

} // namespace

TrackManager::TrackManager(std::vector<Chain> chains, Results& results) : d_results(results)
{
    for (Chain& chain : chains)
        d_chains.push_back({std::move(chain), {}, -window / 2, {}});
}

void TrackManager::update()
{
    for (Progress& progress : d_chains) {
        for (Burst& burst : progress.bursts)
            rescued(progress, burst) ? burst.close() : advance(progress, burst);
        retire(progress);
        while (progress.window + window + 8 <= progress.chain.stream.end() &&
               settle_window(progress)) {
            progress.window += window / 2;
            progress.candidate.reset();
            progress.next_branch = 0;
        }
    }
}

void TrackManager::finish()
{
    d_ending = true;
    update();
    for (Progress& progress : d_chains)
        for (Burst& burst : progress.bursts)
            burst.close();
}

void TrackManager::advance(Progress& progress, Burst& burst)
{
    if (const double time = burst.end_time();
        !burst.promises(time) && rescue_awaited(progress, time))
        return;
    const bool behind =
        std::any_of(progress.bursts.begin(), progress.bursts.end(),
                    [&](auto& other) { return following(other) && better(other, burst); });
    burst.advance_to(progress.chain.stream.end() - (behind ? lag : 0));
}

/// Returns false if the window has to wait.
bool TrackManager::settle_window(Progress& progress)
{
    const Chain& chain = progress.chain;
    const double time = progress.window + window / 2.0;
    for (; !d_results.explained.contain(time); ++progress.next_branch) {
        const bool busy = std::any_of(progress.bursts.begin(), progress.bursts.end(), following);
        if (awaited(progress, time) || (busy && rescue_awaited(progress, time)))
            return false;
        if (progress.next_branch == 0) {
            progress.false_alarms =
                std::min(progress.false_alarms + false_alarms_per_window, most_false_alarms);
            progress.least_line *= line_forgetting;
            if (!chain.stream.silent(progress.window * tone_rate, window * tone_rate))
                progress.candidate = chain.acquisition->search(chain.stream, progress.window);
            progress.passed_over =
                !progress.passed_over && progress.candidate && at_an_edge(*progress.candidate);
            if (progress.passed_over)
                progress.candidate.reset();
            for (Burst& burst : progress.bursts)
                if (progress.candidate)
                    burst.hold_against(*progress.candidate);
        }
        if (!progress.candidate || progress.next_branch == chain.branches.size())
            break;
        start(progress, chain.branches[progress.next_branch], *progress.candidate);
    }
    return true;
}

bool TrackManager::awaited(const Progress& progress, double time) const
{
    if (d_ending || progress.chain.stream.end() - time > longest_wait)
        return false;
    // The best branch measures best, so after a false start it gets one more window.
    const bool first_chain = &progress == &d_chains.front();
    return std::any_of(d_chains.begin(), d_chains.end(), [&](const Progress& any) {
        return std::any_of(any.bursts.begin(), any.bursts.end(), [&](const Burst& burst) {
            const bool lesser =
                &burst.branch() != &progress.chain.branches.front() && !any.chain.rescues();
            const bool young = time < burst.acquired_at() + 0.75 * window;
            const bool yields = first_chain && lesser && young;
            return burst.promises(time) && !yields;
        });
    });
}

/// Whether a more sensitive chain has yet to look at that time, or is doing well there.
bool TrackManager::rescue_awaited(const Progress& progress, double time) const
{
    const Progress& last = d_chains.back();
    if (&progress == &last || !last.chain.rescues() || d_ending ||
        progress.chain.stream.end() - time > longest_wait)
        return false;
    return last.window < time || std::any_of(
                                     last.bursts.begin(), last.bursts.end(),
                                     [&](const Burst& burst) { return burst.promises(time); });
}

void TrackManager::start(Progress& progress, const Branch& branch, const Candidate& candidate)
{
    std::list<Burst>& bursts = progress.bursts;
    if (!candidate.sure() &&
        (candidate.coherence <= branch.least_coherence || progress.false_alarms < 1 ||
         candidate.clock_line < progress.least_line))
        return;
    if (std::any_of(bursts.begin(), bursts.end(), [&](const Burst& burst) {
            return &burst.branch() == &branch && burst.covers(candidate);
        }))
        return;
    if (!candidate.sure())
        --progress.false_alarms;
    const auto lesser = std::find_if(bursts.begin(), bursts.end(),
                                     [&](auto& burst) { return &burst.branch() > &branch; });
    advance(progress, *bursts.emplace(lesser, branch, candidate, d_results));
    retire(progress);
}

bool TrackManager::rescued(const Progress& progress, const Burst& burst) const
{
    const double time = burst.end_time();
    return &progress != &d_chains.back() && d_chains.back().chain.rescues() &&
           !burst.promises(time) && burst.framed_until() < time - 2 * lag &&
           d_results.explained.contain(time);
}

void TrackManager::retire(Progress& progress)
{
    for (Burst& burst : progress.bursts) {
        int stronger = 0;
        bool beaten = false;
        for (const Burst& other : progress.bursts) {
            if (&other == &burst || !following(burst))
                continue;
            beaten |= better(other, burst) && other.framed_until() > burst.end_time() - 2 * lag;
            if (&other.branch() == &burst.branch() && following(other)) {
                const auto [own, others] = burst.snr_beside(other);
                stronger += others > own;
                beaten |= own < outclassed * others;
            }
        }
        if (beaten || stronger >= most_bursts)
            burst.close();
        burst.forget_before(progress.window);
    }
    // A closed burst stays for as long as it can tell a window that it has been there.
    progress.bursts.remove_if([&](const Burst& burst) {
        if (following(burst) || burst.end_time() >= progress.window)
            return false;
        const Index wasted = std::max<Index>(burst.wasted() - harmless_waste, 0);
        progress.least_line =
            std::min(progress.least_line + line_per_wasted_symbol * wasted, highest_least_line);
        return true;
    });
}

} // namespace gr::leolink::dsp
