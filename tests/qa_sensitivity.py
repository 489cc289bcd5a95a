"""Quick guards on the sensitivity. `tools/bench sensitivity` measures it properly."""

import pytest

from benchmarks.decoders import direwolf, leolink_share, peer_share, receive, share
from benchmarks.signals import SCENARIOS, Scenario, Transmitter

# For each scenario, an Eb/N0 that is 1.5 to 2 dB above where half of the frames arrive.
WEAK_DB = {
    **dict.fromkeys(SCENARIOS, 7),
    **{name: 8 for name in SCENARIOS if name.startswith("fm")},
    **dict.fromkeys(["17-bytes", "17-bytes-two-flags", "gmsk-25ms"], 6),
    **{"square-tones": 7.5, "1024-bytes": 8.5, "clipping": 8.5, "clicks": 7, "treble-cut": 7.5},
    **{"odd-modems": 10, "whistle": 9, "fading": 11.5, "phase-restarts": 14.5},
    **{"fm-audio": 14.5, "fm-audio-carrier-on": 16, "fm-phase-restarts": 20},
    **{"fm-1.5kHz": 10, "fm-6kHz": 8.5, "fm-odd-modems": 10.5, "fm-spin": 12.5},
    **{"fm-sdr-audio": 12, "fm-satnogs-audio": 13, "fm-17-bytes-two-flags": 8.5},
    **dict.fromkeys(["gmsk", "gmsk-bt-0.3", "gmsk-alternating", "gmsk-unscrambled"], 7.5),
    **{"gmsk-in-loop": 9, "gfsk-odd-indices": 7, "gfsk-index-4": 12.5},
    **{"gmsk-radio-audio": 9, "gmsk-sdr-audio": 9, "gmsk-satnogs-audio": 8.5},
    **{"bpsk-rough": 7.5, "bpsk-unscrambled": 7.5, "bpsk-three-flags": 7.5, "bpsk-spin": 11.5},
}


def scene(name, ebn0_db, count=12):
    return SCENARIOS[name].scene(4 if name == "1024-bytes" else count, ebn0_db, seed=1)


@pytest.mark.parametrize("name", SCENARIOS)
def test_most_weak_frames_arrive_and_none_is_wrong(name):
    weak = scene(name, WEAK_DB[name], count=48 if "17-bytes" in name else 12)
    received = [frame.data for frame in receive(weak)]
    assert share(weak.frames, received) >= 0.65
    assert len(set(received)) == len(received)
    assert set(received) <= set(weak.frames)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_strong_frame_arrives(name):
    assert leolink_share(scene(name, 30, count=7)) == 1


def test_fm_branch_locks_within_the_shortest_bursts():
    frames = receive(scene("fm-17-bytes-two-flags", 11, count=150))
    assert sum(frame.branch == "fm" for frame in frames) >= 145


@pytest.mark.parametrize("form", ["audio", "fm"])
def test_unlike_stations_share_a_channel(form):
    kinds = {}, {"emphasis_hz": 300}, {"drive": 50}, {"deemphasis_hz": 1000}, {"flags": 2}
    mixed = Scenario(form, tuple(Transmitter(**kind) for kind in kinds))
    assert leolink_share(mixed.scene(15, 15, seed=1)) == 1


@pytest.mark.parametrize(
    ("name", "ebn0_db", "margin_db"), [("flat", 6, 3.5), ("fm", 8, 8), ("gmsk", 7.5, 3)]
)
def test_dire_wolf_does_worse_with_more_signal(name, ebn0_db, margin_db):
    ours = leolink_share(scene(name, ebn0_db, count=30))
    assert ours > peer_share(direwolf, scene(name, ebn0_db + margin_db, count=30))
