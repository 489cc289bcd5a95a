#include "dsp/receiver/scheduler.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink::dsp;

namespace {

constexpr double now = 1000;

Contender window(int rank) { return {Contender::window, rank, now}; }
Contender doubtful(int rank, float snr = 2)
{
    return {Contender::track, rank, now, HUGE_VAL, false, snr};
}
Contender unrecognised(int rank) { return {Contender::track, rank, now, HUGE_VAL, true, 10}; }
Contender promising(int rank, double from = 0)
{
    return {Contender::track, rank, now, from, true, 10};
}

Contender young(Contender track)
{
    track.young_until = now + 1;
    return track;
}

Contender in_frame(Contender track)
{
    track.in_frame = true;
    return track;
}

Situation beside(std::vector<Contender> tracks) { return {std::move(tracks)}; }

template <class Field, class Value>
Situation with(Field Situation::* field, Value value, std::vector<Contender> tracks = {})
{
    Situation lane = beside(std::move(tracks));
    lane.*field = value;
    return lane;
}

struct Row {
    const char* story;
    Contender one;
    Situation lane;
    Decision::Action action;
};

} // namespace

BOOST_AUTO_TEST_CASE(scheduler_decides_as_its_table_says)
{
    constexpr auto go = Decision::go, wait = Decision::wait, close = Decision::close;
    const auto backup = &Situation::backup;
    const Situation::Backup behind{2, now - 1}, ahead{2, now + 1};
    const std::vector<Row> table{
        {"a quiet lane is searched", window(0), {}, go},
        {"a doubtful track holds nobody up", window(1), beside({doubtful(0)}), go},
        {"nor does one without a framing", window(1), beside({unrecognised(0)}), go},
        {"a window waits for a promise", window(0), beside({promising(1)}), wait},
        {"the best branch does not, while that is young", window(0), beside({young(promising(1))}),
         go},
        {"the others do", window(1), beside({young(promising(2))}), wait},
        {"nobody waits where that frame has failed", window(1), beside({promising(0, now + 1)}),
         go},
        {"nor at the end", window(1), with(&Situation::can_wait, false, {promising(0)}), go},
        {"a delivered window is passed", window(0), with(&Situation::explained, true), close},

        {"a track waits for a better promise", promising(1), beside({promising(0)}), wait},
        {"not for a lesser one", doubtful(0), beside({promising(1)}), go},
        {"nor for an equal one", promising(0), beside({promising(0)}), go},
        {"it stays behind a better track", promising(1),
         with(&Situation::latest, now + 200, {doubtful(0)}), wait},
        {"by no more than the lead", promising(1),
         with(&Situation::latest, now + 300, {doubtful(0)}), go},
        {"a delivered track closes", promising(1), with(&Situation::explained, true), close},
        {"a branch keeps two tracks", doubtful(0, 3), beside({doubtful(0, 4), doubtful(0, 2)}), go},
        {"and closes its third", doubtful(0, 3), beside({doubtful(0, 4), doubtful(0, 4)}), close},
        {"or one that is far weaker", doubtful(0, 2), beside({doubtful(0, 4)}), close},
        {"unless it is within a frame", in_frame(doubtful(0, 0)), beside({promising(0)}), go},

        {"doubt waits for the backup to look", doubtful(0), with(backup, behind), wait},
        {"and for its promise", doubtful(0), with(backup, ahead, {promising(2)}), wait},
        {"and no longer", doubtful(0), with(backup, ahead, {doubtful(2)}), go},
        {"a promise does not wait for it", promising(0), with(backup, behind, {promising(2)}), go},
        {"nor does a quiet lane", window(0), with(backup, behind), go},

        {"a foreign signal keeps its surest track", unrecognised(2),
         with(&Situation::foreign, true, {doubtful(0)}), go},
        {"and no other", doubtful(0), with(&Situation::foreign, true, {unrecognised(2)}), close},
        {"among equals, the better branch", doubtful(1, 9),
         with(&Situation::foreign, true, {doubtful(0)}), close},
        {"it is not searched while that is sure", window(0),
         with(&Situation::foreign, true, {unrecognised(2)}), close},
        {"but is otherwise", window(1), with(&Situation::foreign, true, {doubtful(0)}), go},
    };
    for (const Row& row : table)
        BOOST_CHECK_MESSAGE(decide(row.one, row.lane).action == row.action, row.story);
}
