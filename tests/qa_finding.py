"""Decoding with no modem given, and showing what a frame says."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio import leolink
from gnuradio.leolink.decoding import decode_recording
from gnuradio.leolink.decoding.reports import hex_dump, is_binary
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.formats.sigmf_writer import SigmfWriter
from gnuradio.leolink.modem import Modem, Modulator
from support import json_lines, run_block

RATE = 48_000
FRAME = ui_frame("N0CALL", "CQ", np.random.default_rng(1).bytes(100))
MODES = {
    "--modulation afsk --baud 1200": ("fm", Modem(), {}),
    "--modulation fsk --baud 9600": ("fsk", Modem(9600, 2400, 7200), {"scrambled": True}),
    "--modulation bpsk --baud 2400": ("bpsk", Modem(2400), {"scrambled": True}),
    "--modulation fsk --baud 4800 --framing 'AX100 ASM+Golay'": (
        "fsk",
        Modem(4800, 2400, 4800),
        {"framing": "AX100 ASM+Golay"},
    ),
}


def on_air(*modes):
    """One burst of each, in noise."""
    pause = np.zeros(RATE)
    bursts = [Modulator(signal, RATE, modem, **more).send(FRAME) for signal, modem, more in modes]
    iq = np.concatenate([pause, *(part for burst in bursts for part in (burst, pause))])
    return (iq + 0.1 * np.random.default_rng(2).standard_normal(2 * len(iq)).view(complex)).astype(
        "c8"
    ) / 2


def save(path, iq):
    iq.tofile(path)
    return path, "--rate", RATE


def test_several_modes_in_one_recording_are_found_and_named(cli, tmp_path):
    recording = save(tmp_path / "all.cf32", on_air(*MODES.values()))
    done = cli("decode", *recording, "--baud", "auto", "--json")
    assert [report["hex"] for report in json_lines(done)] == [FRAME.hex()] * len(MODES)
    for options in MODES:
        assert f"found {options}" in done.stderr


def test_unusual_baud_is_measured(tmp_path):
    save(tmp_path / "odd.cf32", on_air(("fsk", Modem(7000, 2000, 5500), {"scrambled": True})))
    (report,) = decode_recording(tmp_path / "odd.cf32", rate=RATE, baud="auto")
    assert (report["hex"], report["baud"]) == (FRAME.hex(), pytest.approx(7000, abs=5))


def test_block_finds_the_mode():
    iq = on_air(MODES["--modulation fsk --baud 9600"])
    block = leolink.satellite_receiver("auto", RATE, True)
    frames = run_block(block, iq, ports=["frames"]).records["frames"]
    assert [bytes(frame["data"]) for frame in frames] == [FRAME]


def test_with_no_options_a_real_recording_is_found_out(cli, data):
    done = cli("decode", data / "fsk/us01.wav")
    assert done.stdout.startswith("CQ>QBUS01:")
    assert "its modem is sought" in done.stderr
    assert "found --modulation fsk --baud 9600, as sent by " in done.stderr
    assert not cli("decode", data / "fsk/us01.wav", "--baud", 1200).stdout


def test_signal_of_an_unknown_framing_is_described(cli, tmp_path):
    levels = np.repeat(np.random.default_rng(3).choice([-0.3, 0.3], 5000), 10)
    soundfile.write(tmp_path / "odd.wav", np.convolve(levels, np.ones(5) / 5), RATE)
    assert "try --baud auto" in cli("decode", "odd.wav").stderr  # it is steady, and has no bursts
    done = cli("decode", "odd.wav", "--baud", "auto")
    assert not done.stdout
    assert "looks like FSK at 4800 baud" in done.stderr


def test_noise_gives_no_frame_and_no_signal(cli, tmp_path):
    soundfile.write(tmp_path / "hiss.wav", np.random.default_rng(4).normal(0, 0.1, 5 * RATE), RATE)
    done = cli("decode", "hiss.wav", "--baud", "auto")
    assert done.stderr.endswith("no frames in 5.0 s of audio at 48000 S/s\n")


@pytest.mark.parametrize("told", [("--modulation", "fsk"), ("--satyaml", "LUME-1")])
def test_auto_takes_no_other_modem_option(cli, told):
    assert "leave their options out" in cli("decode", "x.wav", "--baud", "auto", *told, fails=True)


def test_recording_of_listen_remembers_its_mode(cli):
    iq = on_air(MODES["--modulation fsk --baud 9600"])
    pipe = "-", "--format", "cf32", "--rate", RATE, "--start", "2026-01-01"
    live = cli("listen", *pipe, "--baud", 9600, "--record", "g.sigmf-meta", stdin=iq.tobytes())
    again = cli("decode", "g.sigmf-meta")
    assert again.stdout == live.stdout != ""
    assert "sought" not in again.stderr


@pytest.mark.parametrize(
    ("mode", "said"),
    [
        ({"baud": 9600}, "1 of 2 sent"),
        ({"baud": [1]}, "passed over"),
        ({"satyaml": "a.yml"}, "a file"),
    ],
)
def test_frames_that_were_sent_are_counted_and_a_bad_mode_is_named(cli, tmp_path, mode, said):
    with SigmfWriter(tmp_path / "r", RATE, "") as writer:
        writer.remember(mode, sent=True)
        writer.write(on_air(MODES["--modulation fsk --baud 9600"]))
        writer.annotate(9, 1, "", FRAME.hex())
        writer.annotate(3, 1, "", "00")
    done = cli("decode", "r.sigmf-meta")
    assert said in done.stderr
    assert len(done.stdout.splitlines()) == 1
    annotations = json.loads((tmp_path / "r.sigmf-meta").read_text())["annotations"]
    assert [one["core:sample_start"] for one in annotations] == [3, 9]


def test_hex_dump_and_time_stamps(cli, tmp_path):
    recording = save(tmp_path / "a.cf32", on_air(MODES["--modulation afsk --baud 1200"]))
    lines = cli(
        "decode", *recording, "--hex", "--timestamps", "--start", "2026-01-01"
    ).stdout.splitlines()
    assert lines[0].startswith("2026-01-01T00:00:01.")
    assert lines[0].endswith(" N0CALL>CQ: 116 bytes")
    assert bytes.fromhex("".join(line[8:55] for line in lines[1:])) == FRAME
    assert hex_dump(b"A\0").splitlines() == ["2 bytes", f"  0000  {'41 00':47}  A."]
    assert is_binary(FRAME)
    assert not is_binary(ui_frame("N0CALL", "CQ", "Grüße aus dem Orbit\r".encode()))


def test_telemetry_gives_a_real_frames_fields(cli, data):
    options = data / "fsk/gomx_1.wav", "--satyaml", "GOMX-1", "--telemetry"
    (report,) = json_lines(cli("decode", *options, "--json"))
    assert report["telemetry"][0]["csp_header"]["destination_port"] == 30
    assert "\n    destination_port: 30\n" in cli("decode", *options).stdout
    assert "needs --satyaml" in cli("decode", options[0], "--telemetry", fails=True)
