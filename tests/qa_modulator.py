import numpy as np
import pytest
from gnuradio import leolink
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modulator
from support import rms, run_block

from benchmarks import decoders
from benchmarks.signals import Scene
from benchmarks.stations import discriminate

FRAMES = [
    ui_frame("N0CALL-7", "APRS", b"hello"),
    ui_frame("N0CALL", "CQ", b"\xff" * 40),
    ui_frame("N0CALL", "CQ", b"\x7e" * 40),
    ui_frame("N0CALL", "CQ", bytes(range(256))),
]


def direwolf(audio, baud=1200):
    return decoders.direwolf(audio, Scene([], audio, "audio", baud=baud))


def modulated(signal, frames=FRAMES, **options):
    pdus = [{"data": np.frombuffer(frame, np.uint8)} for frame in frames]
    block = leolink.ax25_modulator(signal, 48_000, **options)
    return run_block(block, pdus, port="frames", streams="f" if signal == "audio" else "c").streams[
        0
    ]


def frequency_hz(iq):
    return np.angle(iq[1:] * iq[:-1].conj()) * 48_000 / (2 * np.pi)


def test_dire_wolf_decodes_the_audio():
    assert direwolf(modulated("audio")) == FRAMES


def test_dire_wolf_decodes_the_fm_behind_a_discriminator():
    assert direwolf(discriminate(modulated("fm"), 16_000)) == FRAMES


def test_fm_has_unit_power_and_the_deviation_asked():
    iq = modulated("fm", deviation_hz=4500, gap_s=0)
    assert rms(iq) == pytest.approx(1)
    assert np.abs(frequency_hz(iq)).max() == pytest.approx(4500, rel=0.01)


def test_direct_fsk_keys_by_half_the_spacing_without_a_phase_jump():
    hz = frequency_hz(modulated("fsk", gap_s=0))
    np.testing.assert_allclose(np.abs(hz), 500, atol=0.1)


def test_bursts_keep_the_baud_at_a_rate_that_is_no_multiple_of_it():
    modulator = Modulator("fsk", 44_100, gap_s=0)
    exact = len(Modulator("fsk", 48_000, gap_s=0).send(FRAMES[0])) * 44_100 / 48_000
    assert sum(len(modulator.send(FRAMES[0])) for _ in range(50)) == pytest.approx(
        50 * exact, abs=1
    )


def test_frame_of_a_bad_length_costs_only_itself(capfd):
    audio = modulated("audio", [b"short", FRAMES[0], bytes(3000)])
    assert direwolf(audio) == FRAMES[:1]
    assert "length of a frame must be from 15 to 2200, not 5" in "".join(capfd.readouterr())
