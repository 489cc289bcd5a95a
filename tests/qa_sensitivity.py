"""Quick guards on the sensitivity. `tools/bench sensitivity` measures it properly."""

import gzip

import numpy as np
import pytest
import soundfile
from gnuradio.leolink.afsk import Receiver

from benchmarks.decoders import direwolf, leolink_share, peer_share, receive, share
from benchmarks.signals import SCENARIOS, Scenario, Transmitter

# For each scenario, an Eb/N0 about 1.5 dB above where half of the frames arrive.
WEAK_DB = {
    **dict.fromkeys(SCENARIOS, 7),
    **{name: 8.5 for name in SCENARIOS if name.startswith("fm")},
    **{"square-tones": 8, "1024-bytes": 8.5, "clipping": 8.5, "clicks": 7.5, "treble-cut": 7.5},
    **{"odd-modems": 10, "whistle": 10, "fading": 12, "phase-restarts": 15},
    **{"fm-audio": 16, "fm-audio-carrier-on": 16, "fm-phase-restarts": 24},
    **{"fm-1.5kHz": 10, "fm-odd-modems": 10.5, "fm-spin": 13},
}


def scene(name, ebn0_db, count=12):
    return SCENARIOS[name].scene(4 if name == "1024-bytes" else count, ebn0_db, seed=1)


@pytest.mark.parametrize("name", SCENARIOS)
def test_most_weak_frames_arrive_and_none_is_wrong(name):
    weak = scene(name, WEAK_DB[name])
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


@pytest.mark.parametrize(("name", "ebn0_db", "margin_db"), [("flat", 6, 3.5), ("fm", 8, 8)])
def test_dire_wolf_does_worse_with_more_signal(name, ebn0_db, margin_db):
    ours = leolink_share(scene(name, ebn0_db, count=30))
    assert ours > peer_share(direwolf, scene(name, ebn0_db + margin_db, count=30))


@pytest.mark.parametrize(
    ("name", "dire_wolf_db"),
    [("ao27", 12.8), ("ea4rku", 9.8), ("ed4zai", 11.1), ("iss_rs0iss", 11.9), ("swiatowid", 12.1)],
)
def test_real_transmitter_stands_3_db_more_noise_than_dire_wolf_does(data, name, dire_wolf_db):
    audio, rate = soundfile.read(data / f"afsk/{name}.wav")
    sent = [bytes.fromhex(line) for line in (data / f"afsk/{name}.frames").read_text().split()]
    audio = np.tile(np.r_[(audio - audio.mean()) / audio.std(), np.zeros(rate // 3)], 12)
    noise_rms = np.sqrt(rate / 2400 / 10 ** ((dire_wolf_db - 3) / 10))
    receiver = Receiver("audio", rate)
    frames = receiver.push(audio + np.random.default_rng(1).normal(0, noise_rms, len(audio)))
    assert share(sent * 12, [frame.data for frame in frames + receiver.finish()]) > 0.5


def test_real_fm_iq_stands_a_noise_floor_raised_by_2_db(data):
    raw = np.frombuffer(gzip.decompress((data / "afsk/chomptt_iq.cu8.gz").read_bytes()), np.uint8)
    iq = (raw.astype(np.float32) - 127.5).view(np.complex64)
    sent = [bytes.fromhex(line) for line in (data / "afsk/chomptt_iq.frames").read_text().split()]
    quiet = np.abs(np.fft.fft(iq[:120_000])) ** 2 / 120_000
    floor = quiet[-12_000:-3000].mean()  # in the channel, before the first burst
    noise = np.random.default_rng(1).standard_normal(10 * len(iq), np.float32).view(np.complex64)
    receiver = Receiver("fm", 240_000, offset_hz=-14_000)
    frames = receiver.push(np.tile(iq, 5) + noise * np.sqrt(floor * (10**0.2 - 1) / 2))
    assert share(sent * 5, [frame.data for frame in frames + receiver.finish()]) >= 0.8
