"""BPSK in its four kinds, as IQ and as the audio of an SSB receiver."""

import numpy as np
import pytest
import soundfile
from gnuradio import leolink
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modem, Modulator, Receiver
from scipy import signal, stats
from support import json_lines, run_block

FRAMES = [ui_frame("N0CALL", "CQ", np.random.default_rng(n).bytes(40)) for n in range(6)]


def on_air(modem, rate, ebn0_db, carrier_hz=0, hz_per_s=0, frames=FRAMES, **sending):
    modulator = Modulator("bpsk", rate, modem, **{"gap_s": 300 / modem.baud, **sending})
    iq = np.concatenate([np.zeros(int(400 * rate / modem.baud)), *map(modulator.send, frames)])
    t = np.arange(len(iq)) / rate
    noise = np.random.default_rng(1).standard_normal(2 * len(iq)).view(complex)
    iq = iq * np.exp(2j * np.pi * (carrier_hz + hz_per_s * t / 2) * t)
    return iq + noise * np.sqrt(rate / 2 / modem.baud / 10 ** (ebn0_db / 10))


def receive(samples, rate, modem):
    receiver = Receiver("bpsk" if np.iscomplexobj(samples) else "bpsk_audio", rate, modem)
    return receiver.push(samples) + receiver.finish()


@pytest.mark.parametrize(("baud", "hz_per_s"), [(300, 200), (1200, -200), (38_400, 200)])
def test_any_baud_gives_its_frames_with_their_doppler_and_strength(baud, hz_per_s):
    rate = max(16_000, 4 * baud)
    iq = on_air(Modem(baud), rate, 12, -10 * hz_per_s, hz_per_s, scrambled=True)
    frames = receive(iq, rate, Modem(baud))
    assert [frame.data for frame in frames] == FRAMES
    assert np.median([frame.ebn0_db for frame in frames]) == pytest.approx(12, abs=1)
    for frame in frames:
        error_hz = frame.doppler_hz - hz_per_s * (frame.offset_s - 10)
        assert abs(error_hz) < 5 * frame.doppler_sigma_hz < 0.01 * baud


@pytest.mark.parametrize("manchester", [False, True])
@pytest.mark.parametrize("differential", [False, True])
def test_each_kind_goes_through_audio(differential, manchester):
    modem = Modem(400, differential=differential, manchester=manchester)
    audio = np.concatenate([Modulator("bpsk_audio", 8000, modem).send(f) for f in FRAMES[:3]])
    assert np.abs(audio).max() <= 1
    audio += np.random.default_rng(1).normal(0, 0.2, len(audio))
    assert [frame.data for frame in receive(audio, 8000, modem)] == FRAMES[:3]


@pytest.mark.parametrize(("baud", "carrier_hz"), [(1200, 1100), (1200, 1975), (9600, 7500)])
def test_carrier_is_found_anywhere_in_the_audio(cli, tmp_path, baud, carrier_hz):
    audio = on_air(Modem(baud), 48_000, 15, carrier_hz, scrambled=True).real
    if baud == 1200:  # a radio's filter
        audio = signal.lfilter(*signal.butter(4, [300, 3000], "band", fs=48_000), audio)
    soundfile.write(tmp_path / "x.wav", 0.1 * audio / audio.std(), 48_000)
    told = "--modulation", "bpsk", "--baud", baud, "--offset", carrier_hz - 100, "--json"
    reports = json_lines(cli("decode", "x.wav", *told))
    assert [report["hex"] for report in reports] == [frame.hex() for frame in FRAMES]
    assert {(r["modulation"], r["framing"]) for r in reports} == {("bpsk", "AX.25 G3RUH")}
    assert [r["doppler_hz"] for r in reports] == pytest.approx([100] * 6, abs=baud / 500)


@pytest.mark.parametrize("error", [-0.01, 0.003])
def test_clock_error_is_found(error):
    iq = on_air(Modem(1200 * (1 + error)), 9600, 14)
    frames = receive(iq, 9600, Modem(1200))
    assert [frame.data for frame in frames] == FRAMES
    assert [frame.baud for frame in frames] == pytest.approx([1200 * (1 + error)] * 6, abs=0.5)


def test_signal_that_never_stops_gives_every_frame():
    frames = [ui_frame("N0CALL", "CQ", b"%200d" % number) for number in range(40)]
    iq = on_air(Modem(9600), 48_000, 11, 3000, 100, frames, gap_s=0, preamble_flags=1)
    assert [frame.data for frame in receive(iq, 48_000, Modem(9600))] == frames


def test_differential_symbols_are_detected_coherently():
    """At 4 dB that has 2 Q (1 - Q) = 2.5 % of errors. Comparing neighbours has 4.1 %."""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, 20_000)
    iq = signal.resample_poly(np.cumprod(2.0 * bits - 1), 8, 1, window=("kaiser", 2))
    noise = rng.standard_normal(2 * len(iq)).view(complex) * np.sqrt(4 / 10**0.4)
    block = leolink.soft_demodulator(1200, 9600, True, modulation="dbpsk")
    llrs = run_block(block, (iq / iq.std() + noise).astype("c8"), streams="f").streams[0]
    shift = signal.correlate(llrs, 2.0 * bits - 1).argmax() - len(bits) + 1
    wrong = (llrs[1000 + shift : 19_000 + shift] > 0) != bits[1000:19_000]
    assert wrong.mean() < 1.35 * 2 * stats.norm.sf(np.sqrt(2 * 10**0.4))


def test_noise_and_a_bare_carrier_give_no_frame():
    noise = np.random.default_rng(1).standard_normal(40 * 48_000).view(complex)
    samples = noise + 0.5 * np.exp(0.2j * np.arange(len(noise)))
    assert receive(samples, 48_000, Modem(1200)) + receive(samples.real, 48_000, Modem(1200)) == []
