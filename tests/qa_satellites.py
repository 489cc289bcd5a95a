"""Soft symbols, and the deframers of gr-satellites behind them."""

import os
import signal
import subprocess
import sys

import numpy as np
import pmt
import pytest
import soundfile
from cc11xx import BAUD, HEADER_SYMBOLS, PAYLOADS, RATE, SATELLITE, on_air, packet_bits
from gnuradio import leolink
from gnuradio.leolink.decoding import decode_recording
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.grsatellites import process
from gnuradio.leolink.grsatellites import satyaml as satellites
from gnuradio.leolink.grsatellites.deframer import Deframer
from gnuradio.leolink.modem import Modem, Modulator
from gnuradio.leolink.modem.mode import Transmitter
from scipy import stats
from support import RISE_S, cpfsk, json_lines, run_block

from benchmarks import stations
from benchmarks.off_air import OFF_AIR

HEX = [payload.hex() for payload in PAYLOADS]
MIXED = """
name: Mixed
norad: 99999
transmitters:
  phase: {modulation: QPSK, baudrate: 1200, framing: AX.25}
  unknown: {modulation: FSK, baudrate: 1200, framing: Made up}
  packet: {modulation: AFSK, baudrate: 1200, af_carrier: 1700, deviation: 500, framing: AX.25}
  fast: {modulation: FSK, baudrate: 9600, framing: Reaktor Hello World}
"""


def soft_symbols(bits, ebn0_db):
    """Of one burst of MSK, half a second in: the ratios where it lies, and the tags."""
    iq = np.r_[np.zeros(RATE // 2), cpfsk(bits, RATE, BAUD, 0.5), np.zeros(RATE // 2)]
    iq *= np.exp(2j * np.pi * 3000 / RATE * np.arange(len(iq)))
    noise = np.random.default_rng(1).standard_normal(2 * len(iq)).view(complex)
    iq += noise * np.sqrt(RATE / 2 / BAUD / 10 ** (ebn0_db / 10))
    block = leolink.soft_demodulator(BAUD, RATE, True, start=RISE_S)
    result = run_block(block, iq.astype(np.complex64), streams="f")
    llrs = result.streams[0]
    assert len(llrs) == pytest.approx(len(iq) * BAUD / RATE, abs=300)
    first = np.correlate(llrs, 2.0 * bits[:2000] - 1).argmax()
    assert first == pytest.approx(BAUD / 2, abs=3)
    return llrs[first : first + len(bits)], {
        str(t.key): pmt.to_python(t.value) for t in result.tags
    }


def test_each_symbol_comes_once_and_in_order_with_tags():
    bits = np.random.default_rng(1).integers(0, 2, 5000)
    llrs, tags = soft_symbols(bits, 14)
    assert np.array_equal(llrs[:-1] > 0, bits[:-1])
    assert tags["burst_start"]
    assert sum(tags["rx_time"]) - RISE_S == pytest.approx(0.5, abs=0.01)
    assert tags["ebn0_db"] == pytest.approx(14, abs=2)
    assert tags["carrier_offset_hz"] == pytest.approx(3000, abs=50)


def test_ratios_are_calibrated_where_many_symbols_are_wrong():
    bits = np.random.default_rng(1).integers(0, 2, 30_000)
    llrs, _ = soft_symbols(bits, 4)
    wrong, expected = (llrs > 0) != bits, 1 / (1 + np.exp(np.abs(llrs)))
    assert wrong.mean() < 0.05  # ideal coherent MSK has 0.025
    for low, high in (0, 1), (1, 2.5), (2.5, 5):
        chosen = (low <= np.abs(llrs)) & (np.abs(llrs) < high)
        assert 0.6 < wrong[chosen].mean() / expected[chosen].mean() < 1.6


def levels_after_preambles(sigma, bursts=30, clicks=()):
    """Bits that follow 600 alternating ones in audio, and the ratios that are given for them."""
    rng, points = np.random.default_rng(2), RATE // BAUD
    bits = rng.integers(0, 2, (bursts, 600))
    levels = np.c_[np.zeros((bursts, 1200)), np.tile([1, -1], (bursts, 300)), 2 * bits - 1.0]
    levels[:, 1800 + np.array(clicks, int)] *= 0.3
    audio = np.repeat(np.r_[levels.ravel(), np.zeros(1200)], points)
    audio += rng.normal(0, sigma * points**0.5, len(audio))
    block = leolink.soft_demodulator(BAUD, RATE, False)
    llrs = run_block(block, audio.astype(np.float32), streams="f").streams[0]
    ends = 2400 * np.arange(1, bursts + 1)
    near = [llrs[end - 800 : end + 200] for end in ends]
    firsts = [
        np.correlate(one, 2.0 * sent - 1).argmax() for one, sent in zip(near, bits, strict=True)
    ]
    return bits, np.array([one[k : k + 600] for one, k in zip(near, firsts, strict=True)])


def test_sync_word_after_a_long_preamble_is_read_as_well_as_theory_allows():
    bits, llrs = levels_after_preambles(0.42)
    assert np.mean((llrs > 0)[:, :64] != bits[:, :64]) < 2.5 * stats.norm.sf(1 / 0.42)


def test_symbol_that_a_click_has_shrunk_keeps_its_level():
    clicks = range(100, 500, 40)
    bits, llrs = levels_after_preambles(0.03, 4, clicks)
    assert np.array_equal(llrs[:, clicks] > 0, bits[:, clicks])


def test_many_empty_pdus_do_not_hold_a_deframer_up():
    """OPS-SAT's takes frames without a check, and cuts their first 16 bytes off."""
    sent = Modulator(
        "fsk_audio", 38_400, Modem(9600, 2400, 7200), preamble_flags=4, gap_s=0, scrambled=True
    )
    symbols = np.concatenate([sent.send(bytes(16))[2::4] for _ in range(400)])
    assert Deframer(Transmitter(framing="OPS-SAT")).read(4 * symbols)[0] == []


def test_repair_puts_several_unsure_errors_right_at_once():
    llrs = np.r_[8.0 * (2.0 * packet_bits(PAYLOADS[0]) - 1), np.zeros(60)]
    llrs[[150, 222, 301]] *= -0.1
    deframer = Deframer(satellites.transmitters_of(SATELLITE)[0])
    assert deframer.read(llrs) == ([(HEADER_SYMBOLS, PAYLOADS[0])], [HEADER_SYMBOLS])


def test_frames_whose_windows_overlap_all_come_out():
    llrs = np.concatenate([8.0 * packet_bits(payload) - 4 for payload in PAYLOADS * 5])
    found, _ = Deframer(satellites.transmitters_of(SATELLITE)[0]).read(llrs)
    starts = HEADER_SYMBOLS + len(llrs) // 30 * np.arange(30)
    assert found == list(zip(starts, PAYLOADS * 5, strict=True))


def test_framing_without_a_check_gives_one_frame_for_a_sync_word_and_none_from_filler():
    bits = np.unpackbits(
        np.frombuffer(bytes.fromhex("aaaaaaaa2dd497fdd37b0f1f") + PAYLOADS[0] * 2, "u1")
    )
    deframer = Deframer(Transmitter(framing="SMOG-P Signalling"))
    assert len(deframer.read(8.0 * bits - 4)[0]) == 1
    assert deframer.read(8.0 * bits[:300] - 4)[0] == deframer.read(4 - 8.0 * bits)[0] == []


def test_nothing_of_gr_satellites_is_loaded_in_the_users_process(tmp_path):
    on_air().tofile(tmp_path / "x.cf32")
    program = f"""
import sys, threading
from gnuradio.leolink.decoding import decode_recording
print(len(list(decode_recording("x.cf32", rate={RATE}, satyaml="{SATELLITE}"))))
print([name for name in ("satellites", "gnuradio.gr") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path) == b"6\n[]\n"


def test_deframer_that_dies_is_named_and_the_next_one_works(tmp_path):
    on_air(PAYLOADS * 3).tofile(tmp_path / "x.cf32")
    frames = decode_recording(tmp_path / "x.cf32", rate=RATE, satyaml=SATELLITE)
    assert next(frames)["hex"] == HEX[0]
    process._worker(os.getpid()).send_signal(signal.SIGKILL)
    with pytest.raises(ValueError, match=r"the Reaktor Hello World deframer failed: .* died"):
        list(frames)
    assert len(list(decode_recording(tmp_path / "x.cf32", rate=RATE, satyaml=SATELLITE))) == 18


def test_transmitters_on_several_frequencies_are_each_received(cli, tmp_path):
    entry = "modulation: AFSK, baudrate: 1200, af_carrier: 1700, deviation: 500, framing: AX.25"
    lines = [f"  at{khz}: {{{entry}, frequency: {437e6 + 1e3 * khz}}}" for khz in (-30, 30)]
    (tmp_path / "two.yml").write_text("\n".join(["name: Two", "transmitters:", *lines]))
    burst = Modulator("fm", 96_000).send(ui_frame("N0CALL", "CQ", b"twice"))
    turn = np.exp(2j * np.pi * 30_500 / 96_000 * np.arange(len(burst)))
    np.r_[burst * turn, burst / turn].astype("c8").tofile(tmp_path / "x.cf32")
    told = "--rate", "96k", "--centre", "437M", "--satyaml", "two.yml", "--json"
    found = {r["transmitter"]: r["doppler_hz"] for r in json_lines(cli("decode", "x.cf32", *told))}
    assert found == pytest.approx({"at30": 500, "at-30": -500}, abs=5)


def test_own_file_is_not_overwritten_and_its_change_is_noticed(cli, tmp_path):
    (tmp_path / "x.yml").write_text(MIXED.replace("9600", "4800"))
    on_air().tofile(tmp_path / "x.cf32")
    command = "decode", "x.cf32", "--rate", RATE, "--satyaml", "x.yml", "--journal", "done.txt"
    assert "would be overwritten" in cli(*command, "--kiss-file", "x.yml", fails=True)
    assert not cli(*command).stdout
    (tmp_path / "x.yml").write_text(MIXED)
    assert len(cli(*command).stdout.splitlines()) == len(PAYLOADS)
    assert not cli(*command).stdout


def test_stated_deviation_is_received_however_wide(cli, tmp_path):
    entry = "{modulation: FSK, baudrate: 1200, deviation: 9000, framing: AX.25}"
    (tmp_path / "x.yml").write_text(f"name: Wide\ntransmitters: {{it: {entry}}}")
    frame = ui_frame("N0CALL", "CQ", PAYLOADS[0])
    iq = np.tile(Modulator("fsk", RATE, Modem(1200, 1000, 19_000), gap_s=0.3).send(frame), 3)
    iq += np.random.default_rng(1).normal(0, 0.2, 2 * len(iq)).view(complex)
    iq.astype("c8").tofile(tmp_path / "x.cf32")
    done = cli("decode", "x.cf32", "--rate", RATE, "--satyaml", "x.yml", "--json")
    assert [r["hex"] for r in json_lines(done)] == [frame.hex()] * 3


@pytest.mark.parametrize(("name", "turned_over"), [("reaktor-hello-world", False), (43743, True)])
def test_frames_come_once_with_their_time_strength_and_doppler(cli, tmp_path, name, turned_over):
    iq = on_air(ebn0_db=13).conj() if turned_over else on_air(ebn0_db=13)
    (iq * np.exp(2j * np.pi * 5000 / RATE * np.arange(len(iq)))).astype("c8").tofile(
        tmp_path / "x.cf32"
    )
    options = "--rate", RATE, "--satyaml", name, "--start", "2026-01-01T12:00", "--json"
    reports = json_lines(cli("decode", "x.cf32", *options))
    assert [r["hex"] for r in reports] == HEX
    assert {r["transmitter"] for r in reports} == {"9k6 FSK downlink"}
    starts_s = 0.25 * np.arange(1, 7) + HEADER_SYMBOLS / BAUD
    assert [r["time_s"] - RISE_S for r in reports] == pytest.approx(starts_s, abs=1e-3)
    assert all(abs(r["doppler_hz"] - 5000) < 4 * r["doppler_sigma_hz"] for r in reports)
    assert np.median([r["doppler_sigma_hz"] for r in reports]) < 15
    coherent_db = [r["ebn0_db"] for r in reports if r["branch"] == "coherent"]
    assert len(coherent_db) >= 3
    assert coherent_db == pytest.approx([13] * len(coherent_db), abs=2)


def test_frame_that_ends_with_the_carrier_is_whole_in_audio(cli, tmp_path):
    payloads = [np.random.default_rng(number).bytes(30) for number in range(20)]
    audio = stations.data_port(on_air(payloads, 30))
    audio += np.random.default_rng(1).normal(0, 0.01, len(audio))
    soundfile.write(tmp_path / "x.wav", 0.2 * audio, RATE)
    reports = json_lines(cli("decode", "x.wav", "--satyaml", SATELLITE, "--json"))
    assert [r["hex"] for r in reports] == [payload.hex() for payload in payloads]


def test_every_transmitter_is_received_or_named(cli, tmp_path):
    frame = ui_frame("N0CALL", "CQ", b"packet")
    (tmp_path / "mixed.yml").write_text(MIXED)
    np.r_[on_air(PAYLOADS[:1]), Modulator("fm", RATE).send(frame)].tofile(tmp_path / "x.cf32")
    done = cli("decode", "x.cf32", "--rate", RATE, "--satyaml", "mixed.yml", "--json")
    found = {r["transmitter"]: r["hex"] for r in json_lines(done)}
    assert found == {"fast": HEX[0], "packet": frame.hex()}
    assert "phase is passed over: there is no receiver for QPSK" in done.stderr
    assert "unknown is passed over: gr-satellites has no framing 'Made up'" in done.stderr


def test_archive_in_two_processes_with_a_journal_and_a_pipe(cli, tmp_path):
    for name, payloads in ("a", PAYLOADS[:3]), ("b", PAYLOADS[3:]):
        on_air(payloads).tofile(tmp_path / f"{name}.cf32")
    told = "--rate", RATE, "--satyaml", SATELLITE, "--json"
    archive = "decode", ".", "--jobs", 2, "--journal", "done.txt", *told
    assert [r["hex"] for r in json_lines(cli(*archive))] == HEX
    assert not cli(*archive).stdout
    live = cli("listen", "-", "--format", "cf32", *told, stdin=on_air().tobytes())
    assert [r["hex"] for r in json_lines(live)] == HEX


def test_gr_satellites_reads_the_frames_into_telemetry(cli, data, tmp_path):
    cli("decode", data / OFF_AIR["gomx_1"].file, "--satyaml", "GOMX-1", "--kiss-file", "x.kiss")
    command = ["gr_satellites", "GOMX-1", "--kiss_in", "x.kiss", "--samp_rate", "48e3"]
    environment = os.environ | {"GR_SATELLITES_SUBMIT_TLM": "0", "HOME": str(tmp_path)}
    assert b"vbatt" in subprocess.check_output(command, cwd=tmp_path, env=environment)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("LUME1X", "the nearest are LUME-1"),
        ("empty.yml", "frequency must be a number such as 9600 or 437.5e+6, not empty"),
        ("unit.yml", "frequency must be a number such as 9600 or 437.5e+6, not '437 MHz'"),
        ("bad.yml", "bad.yml: this SatYAML has no 'transmitters'"),
    ],
)
def test_bad_satellite_gets_one_line(cli, tmp_path, name, complaint):
    (tmp_path / "bad.yml").write_text("name: X\n")
    for file, value in ("empty.yml", ""), ("unit.yml", "437 MHz"):
        (tmp_path / file).write_text(MIXED.replace("fast: {", f"fast: {{frequency: {value}, "))
    on_air().tofile(tmp_path / "x.cf32")
    assert complaint in cli("decode", "x.cf32", "--rate", RATE, "--satyaml", name, fails=True)


def test_missing_gr_satellites_is_named(monkeypatch):
    monkeypatch.setattr(satellites, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match="install Debian's package gr-satellites"):
        satellites.transmitters_of(SATELLITE)
