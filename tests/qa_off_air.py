"""Real transmitters, recorded off the air."""

import numpy as np
import pytest
import soundfile
from gnuradio import leolink
from support import json_lines, run_block

from benchmarks import stations
from benchmarks.decoders import receive, share
from benchmarks.off_air import IQ_RATE, OFF_AIR, checksums, noise_floor
from benchmarks.signals import Scene
from benchmarks.stations import RATE

BELL_202_AUDIO = [name for name, one in OFF_AIR.items() if one.file.startswith("afsk/")][:-1]


def frames_of(samples, form):
    return [frame.data for frame in receive(Scene([], samples, form))]


def check(recording, reports):
    """Every frame that a peer finds is there, and no others but those that are known to be good."""
    found = checksums([bytes.fromhex(report["hex"]) for report in reports]).split()
    assert set(recording.checksums.split() or recording.more.split()) <= set(found)
    assert set(found) <= set(f"{recording.checksums} {recording.more}".split())
    assert len(found) >= len(recording.checksums.split())


def test_bell_202_audio_gives_every_frame_with_no_options(cli, data):
    reports = json_lines(cli("decode", *(data / OFF_AIR[n].file for n in BELL_202_AUDIO), "--json"))
    for recording in map(OFF_AIR.get, BELL_202_AUDIO):
        found = [bytes.fromhex(r["hex"]) for r in reports if r["file"].endswith(recording.file)]
        assert checksums(found) == recording.checksums


@pytest.mark.parametrize("name", BELL_202_AUDIO)
def test_block_decodes_bell_202_audio(data, name):
    audio, rate = soundfile.read(data / OFF_AIR[name].file, dtype="float32")
    frames = run_block(leolink.ax25_receiver("audio", rate), audio, ports=["frames"]).records
    assert checksums([bytes(f["data"]) for f in frames["frames"]]) == OFF_AIR[name].checksums


def test_fm_iq_gives_both_frames_and_their_carrier(cli, data):
    recording, options = OFF_AIR["chomptt_iq"], ("--rate", IQ_RATE, "--offset", -14000, "--json")
    reports = json_lines(cli("decode", data / recording.file, *options))
    check(recording, reports)
    assert [r["carrier_offset_hz"] for r in reports] == pytest.approx([-14_800] * 2, abs=100)


@pytest.mark.parametrize("name", [name for name in OFF_AIR if name not in BELL_202_AUDIO])
def test_satellite_gives_every_frame_and_iq_needs_no_offset(cli, data, name):
    recording = OFF_AIR[name]
    band = ["--rate", IQ_RATE, "--search", "30k"] if recording.offset_hz else []
    done = cli("decode", data / recording.file, *recording.options(), *band, "--json")
    check(recording, json_lines(done))


@pytest.mark.parametrize(
    ("name", "dire_wolf_db"),
    [("ao27", 12.8), ("ea4rku", 9.8), ("ed4zai", 11.1), ("iss_rs0iss", 11.9), ("swiatowid", 12.1)],
)
def test_transmitter_stands_3_db_more_noise_than_dire_wolf_does(data, name, dire_wolf_db):
    audio = np.r_[OFF_AIR[name].samples(data), np.zeros(RATE // 3)]
    sent = OFF_AIR[name].listed(frames_of(audio, "audio"))
    noise_rms = np.sqrt(RATE / 2400 / 10 ** ((dire_wolf_db - 3) / 10))
    noisy = np.tile(audio, 12) + np.random.default_rng(1).normal(0, noise_rms, 12 * len(audio))
    assert share(sent * 12, frames_of(noisy, "audio")) > 0.5


@pytest.mark.parametrize(
    ("station", "raised_db", "least"), [(None, 2, 0.8), (stations.sdr_program, 5, 0.6)]
)
def test_fm_iq_and_its_audio_stand_a_raised_noise_floor(data, station, raised_db, least):
    iq = OFF_AIR["chomptt_iq"].samples(data)
    noise = np.random.default_rng(1).standard_normal(10 * len(iq)).view(complex)
    noisy = np.tile(iq, 5) + noise * np.sqrt(noise_floor(iq) * (10 ** (raised_db / 10) - 1) / 2)
    received = frames_of(station(noisy), "audio") if station else frames_of(noisy, "fm")
    assert share(frames_of(iq, "fm") * 5, received) >= least
