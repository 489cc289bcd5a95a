#include "dsp/receiver/scheduler.h"

#include <tuple>

namespace gr::leolink::dsp {

namespace {

constexpr float outclassed_share =
    0.6F; ///< of the SNR; a track with less is on a wrong clock or tone

/// Sure decisions come first, then the better branch, then the stronger signal. A window is last.
auto standing(const Contender& one) { return std::tuple(one.kind, !one.clear, one.rank, -one.snr); }

} // namespace

Decision decide(const Contender& one, const Situation& lane)
{
    const bool is_track = one.kind == Contender::track;
    const bool in_doubt = is_track ? !one.promises(one.time) : !lane.tracks.empty();
    int above = 0, above_in_branch = 0;
    bool promised = false, better_branch = false, outclassed = false;
    for (const Contender& other : lane.tracks) {
        const bool ahead = standing(other) < standing(one) && (is_track || other.clear);
        const bool backs_up = in_doubt && lane.backup && other.rank >= lane.backup->rank;
        above += ahead;
        above_in_branch += ahead && other.rank == one.rank;
        outclassed |= other.rank == one.rank && one.snr < outclassed_share * other.snr;
        better_branch |= other.rank < one.rank;
        // The best branch measures best, so after a false start it gets one more window.
        const bool yields =
            one.rank == 0 && other.rank > 0 && one.time < other.young_until && !backs_up;
        promised |=
            other.promises(one.time) && (is_track ? other.rank < one.rank || backs_up : !yields);
    }

    if (lane.explained)
        return {Decision::close, "another track has delivered it"};
    if (lane.foreign && above >= 1)
        return {Decision::close, "one track is enough for a foreign signal"};
    if (is_track && !one.in_frame && (outclassed || above_in_branch >= 2))
        return {Decision::close, "its branch has better tracks"};
    if (!lane.can_wait)
        return {Decision::go, "it cannot wait"};
    if (promised)
        return {Decision::wait, "another track promises to deliver it"};
    if (in_doubt && lane.backup && lane.backup->time < one.time)
        return {Decision::wait, "a more sensitive chain has yet to look"};
    if (is_track && better_branch && one.time + chunk_symbols + lead_symbols > lane.latest)
        return {Decision::wait, "a better branch goes first"};
    return {Decision::go, "nothing better has it"};
}

} // namespace gr::leolink::dsp
