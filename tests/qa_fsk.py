"""Direct FSK, FX.25 and undone discriminators. qa_sensitivity.py has how weak they may be."""

import json
import subprocess

import numpy as np
import pytest
import soundfile
from gnuradio.leolink.bindings import modem as native
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.formats.recording import open_recording
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.modem import Modem, Modulator, Receiver
from gnuradio.leolink.modem.mode import native_form
from scipy import signal
from scipy.signal import resample_poly
from support import GROUND_LINK, ORBIT, RISE_S, cpfsk, json_lines, rms

from benchmarks import stations
from benchmarks.decoders import direwolf, receive, share
from benchmarks.signals import SCENARIOS, Scene
from benchmarks.stations import RATE

FRAMES = [ui_frame("N0CALL", "CQ", np.random.default_rng(n).bytes(60)) for n in range(3)]


def sent(form, rate, baud, index=0.5, scrambled=True):
    modem = Modem(baud, baud, baud * (1 + index))
    modulator = Modulator(form, rate, modem, bt=0.5, scrambled=scrambled, gap_s=0.05)
    return np.concatenate([modulator.send(frame) for frame in FRAMES])


def decoded(form, samples, rate, baud):
    receiver = Receiver(form, rate, Modem(baud))
    return receiver.push(samples) + receiver.finish()


@pytest.mark.parametrize("baud", [300, 1200, 4800, 19_200, 38_400])
@pytest.mark.parametrize("form", ["fsk", "fsk_audio"])
def test_any_baud(form, baud):
    rate = max(RATE, 5 * baud)
    assert [f.data for f in decoded(form, sent(form, rate, baud), rate, baud)] == FRAMES


@pytest.mark.parametrize("index", [0.3, 0.5, 0.67, 1, 1.3, 2.5, 5.6])
@pytest.mark.parametrize("scrambled", [False, True])
def test_index_polarity_and_scrambling_are_found(index, scrambled):
    iq = sent("fsk", RATE, 2400, index, scrambled)
    iq = iq + np.random.default_rng(1).normal(0, 0.7 if index < 2 else 0.2, 2 * len(iq)).view(
        complex
    )
    frames = decoded("fsk", iq.conj() if scrambled else iq, RATE, 2400)
    assert [frame.data for frame in frames] == FRAMES
    if index <= 1.3:
        indices = [abs(f.space_hz - f.mark_hz) / 2400 for f in frames if f.branch == "coherent"]
        assert np.median(indices) == pytest.approx(index, rel=0.1)
    assert all(abs(f.doppler_hz) < min(4 * f.doppler_sigma_hz + 5, 150) for f in frames)


@pytest.mark.parametrize(
    ("form", "modem", "options", "ebn0_db"),
    [
        ("fsk", Modem(), {}, 13),  # flags pull the spectrum's centre off the carrier
        ("fsk_audio", Modem(9600, 2400, 7200), {"bt": 0.5, "scrambled": True}, 25),
    ],
)
def test_short_strong_bursts_out_of_quiet_all_arrive(form, modem, options, ebn0_db):
    rng, bursts = np.random.default_rng(1), []
    for flags in rng.integers(8, 16, 500):
        options |= {"preamble_flags": flags, "gap_s": rng.uniform(240, 840) / modem.baud}
        bursts.append(Modulator(form, RATE, modem, **options).send(FRAMES[0][:16] + rng.bytes(6)))
    samples = np.concatenate(bursts)
    noise = rng.normal(0, np.sqrt(RATE / modem.baud / 2 / 10 ** (ebn0_db / 10)), (2, len(samples)))
    samples += noise[0] + 1j * noise[1] if form == "fsk" else noise[0] / np.sqrt(2)
    assert len(decoded(form, samples, RATE, modem.baud)) >= 495


def test_ac_coupled_audio_at_22050_samples_a_second():
    audio = signal.resample_poly(sent("fsk_audio", RATE, 9600), 147, 320)
    audio = signal.lfilter(*signal.butter(1, 60, "high", fs=22_050), 0.5 - audio)
    assert [frame.data for frame in decoded("fsk_audio", audio, 22_050, 9600)] == FRAMES


def test_emulated_gmsk_decodes_with_its_times_and_doppler_and_by_dire_wolf(cli, tmp_path):
    when = "--start", format_time(RISE_S + 346), "--duration", 4, "--frequency", "437.5M"
    cli("emulate", *ORBIT, *when, "--baud", 9600, "--ebn0", 20, "--output", "p.sigmf-meta")
    notes = json.loads((tmp_path / "p.sigmf-meta").read_text())["annotations"]
    reports = json_lines(cli("decode", "p.sigmf-meta", "--baud", 9600, "--json"))
    assert len(notes) >= 4
    assert [r["hex"] for r in reports] == [note["core:comment"] for note in notes]
    # Three flags more than the usual 24 let a descrambler fall into step.
    first_bits_s = [note["core:sample_start"] / RATE + (27 * 8 + 1) / 9600 for note in notes]
    assert [r["offset_s"] for r in reports] == pytest.approx(first_bits_s, abs=5e-4)
    true_hz = GROUND_LINK.track(RISE_S + 346, first_bits_s).doppler_hz(437.5e6)
    assert rms(true_hz - [r["doppler_hz"] for r in reports]) < 10

    audio = stations.discriminate(np.fromfile(tmp_path / "p.sigmf-data", np.complex64), 15_000)
    heard = direwolf(audio, Scene([], audio, "fsk_audio", baud=9600))
    assert [frame.hex() for frame in heard] == [r["hex"] for r in reports]


@pytest.mark.parametrize("form", ["audio", "fsk_audio"])
def test_hiss_of_a_discriminator_gives_no_frame(form):
    noise = np.random.default_rng(1).standard_normal(40 * RATE).view(complex)
    baud = 1200 if form == "audio" else 9600
    assert decoded(form, stations.sdr_program(noise), RATE, baud) == []


def test_ogg_that_runs_beyond_full_scale_is_undone(cli, tmp_path):
    scene = SCENARIOS["fm-sdr-audio"].scene(10, 12.5, seed=1)
    loud = scene.samples * 0.9 / scene.samples.std()
    with soundfile.SoundFile(tmp_path / "x.ogg", "w", RATE, 1) as file:
        for piece in np.array_split(loud, 100):
            file.write(piece)
    with open_recording(tmp_path / "x.ogg") as source:
        assert max(block.max() for block in source.frames) > 1.5
    reports = json_lines(cli("decode", "x.ogg", "--json"))
    assert share(scene.frames, [bytes.fromhex(r["hex"]) for r in reports]) >= 0.6


def test_de_emphasis_is_found_and_undone():
    scene = SCENARIOS["fm-sdr-audio"].scene(12, 12.5, seed=1)
    pole = np.exp(-1 / (75e-6 * RATE))
    frames = receive(Scene([], signal.lfilter([1], [1, -pole], scene.samples), "audio"))
    assert share(scene.frames, [frame.data for frame in frames]) >= 0.65
    assert {frame.branch.partition("-")[0] for frame in frames} == {"undone"}


def test_hiss_that_is_undone_does_not_pass_for_fast_afsk():
    """Where the gain drops, hiss is taken for a signal and undone."""
    hiss = stations.sdr_program(np.random.default_rng(1).normal(size=12 * RATE).view(complex))
    receiver = native.Receiver(
        native.ReceiverSettings(*native_form("audio", RATE, Modem(4800, 2400, 4800)), ax25=False)
    )
    receiver.enable_soft_symbols()
    runs = receiver.push_audio(hiss * np.repeat([1, 0.6, 1, 0.6], len(hiss) // 4)).soft
    assert sum(len(run.llrs) for run in runs if run.ebn0_db > 8) < 500


def test_audio_that_is_no_discriminators_is_not_undone():
    frames = receive(SCENARIOS["flat"].scene(10, 6, seed=1))
    assert {frame.branch for frame in frames} == {"coherent"}


@pytest.mark.parametrize(("check_bytes", "baud"), [(16, 1200), (32, 1200), (64, 1200), (16, 9600)])
def test_fx25_of_dire_wolf_survives_a_burst_of_noise(cli, tmp_path, check_bytes, baud):
    line = "N0CALL>CQ:" + "forward error correction " * 3
    command = ["gen_packets", "-X", str(check_bytes), "-B", str(baud), "-o", "x.wav", "-"]
    subprocess.run(command, input=line.encode(), cwd=tmp_path, capture_output=True, check=True)
    audio, rate = soundfile.read(tmp_path / "x.wav")
    middle, count = len(audio) // 2, 40 * rate // baud
    audio[middle : middle + count] = np.random.default_rng(1).normal(0, 0.1, count)
    soundfile.write(tmp_path / "x.wav", audio, rate)
    (report,) = json_lines(cli("decode", "x.wav", "--baud", baud, "--json"))
    assert (report["text"], report["repaired"]) == (line, True)


@pytest.mark.parametrize(("baud", "shift_hz"), [(1200, -200), (1200, 600), (300, 0), (300, -450)])
def test_tones_in_ssb_are_found_off_their_place(cli, tmp_path, baud, shift_hz):
    mark_hz, space_hz = (1200, 2200) if baud == 1200 else (1600, 1800)
    modulator = Modulator("audio", RATE, Modem(baud, mark_hz + shift_hz, space_hz + shift_hz))
    audio = np.concatenate([modulator.send(frame) for frame in FRAMES])
    audio = 0.2 * audio + np.random.default_rng(1).normal(0, 0.1, len(audio))
    soundfile.write(tmp_path / "x.wav", audio, RATE)
    reports = json_lines(cli("decode", "x.wav", "--baud", baud, "--json"))
    assert [r["hex"] for r in reports] == [frame.hex() for frame in FRAMES]
    assert reports[0]["mark_hz"] == pytest.approx(mark_hz + shift_hz, abs=10)


@pytest.mark.parametrize(
    ("signal", "baud", "rate"), [("fsk", 115_200, 400e3), ("fsk_audio", 38_400, 48e3)]
)
def test_fastest_baud_and_fewest_samples_a_symbol(signal, baud, rate):
    frames = [ui_frame("N0CALL", "CQ", b"fast %d" % number * 9) for number in range(4)]
    modulator = Modulator(signal, 4 * rate, Modem(baud, baud / 2, baud), bt=0.5, scrambled=True)
    samples = resample_poly(np.concatenate([modulator.send(frame) for frame in frames]), 1, 4)
    samples += np.random.default_rng(1).normal(0, 0.03, len(samples))
    receiver = Receiver(signal, rate, Modem(baud))
    assert [frame.data for frame in receiver.push(samples) + receiver.finish()] == frames


def test_radio_that_is_retuned_in_steps_loses_few_frames():
    frames = [ui_frame("N0CALL", "CQ", np.random.default_rng(n).bytes(60)) for n in range(30)]
    modulator = Modulator("fsk", 6000, Modem(1200, 600, 1200), scrambled=True)
    iq = np.concatenate([modulator.send(frame) for frame in frames])
    sawtooth_hz = 200 * (np.arange(len(iq)) / 6000 % 1) - 100
    iq *= np.exp(2j * np.pi * sawtooth_hz.cumsum() / 6000)
    iq += np.random.default_rng(1).normal(0, 0.22, 2 * len(iq)).view(complex)
    receiver = Receiver("fsk", 6000, Modem(1200))
    assert share(frames, [frame.data for frame in receiver.push(iq) + receiver.finish()]) >= 0.9


def test_frame_is_found_after_a_long_foreign_signal_at_the_same_place():
    rng, modem = np.random.default_rng(1), Modem(9600, 2400, 7200)
    frame = ui_frame("N0CALL", "CQ", rng.bytes(100))
    foreign = cpfsk(rng.integers(0, 2, 5000), RATE, 2000, 2.2)
    iq = np.tile(
        np.r_[foreign, Modulator("fsk", RATE, modem, gap_s=0, scrambled=True).send(frame)], 3
    )
    iq += rng.normal(0, 0.3, 2 * len(iq)).view(complex)
    receiver = Receiver("fsk", RATE, modem)
    assert [found.data for found in receiver.push(iq) + receiver.finish()] == [frame] * 3
