"""`predict`'s answer against an emulated pass, and `emulate` with the user's own frames and IQ."""

import json
import re

import numpy as np
import pytest
from gnuradio.leolink.formats.ax25 import monitor_line, ui_frame
from gnuradio.leolink.formats.frames import read_frames
from gnuradio.leolink.formats.kiss import kiss_frame
from support import GROUND_LINK, ORBIT, RISE_S, columns, json_lines

PASS = *ORBIT, "--start", "2026-01-01T12:03", "--frequency", "437.5M"
FRAMES = [
    ui_frame("N0CALL-1", "CQ", b"hello"),
    ui_frame("N0CALL", "APRS", b"\xc0\xdb:", ["A*", "WIDE2-1"]),
]


def test_predicted_frames_are_those_that_an_emulated_pass_brings(cli):
    options = *PASS, "--duration", 100, "--eirp", -10, "--baud", 9600, "--gap", 0.2
    done = cli("predict", *options)
    frames, sent, size = map(
        int, re.search(r"expect (\d+) of (\d+) frames: (\d+) b", done.stderr).groups()
    )
    made = cli("emulate", *options, "--output", "a.sigmf-meta").stderr
    assert sent == pytest.approx(int(re.search(r"(\d+) frames", made)[1]), rel=0.01)
    heard = len(cli("decode", "a.sigmf-meta", "--baud", 9600).stdout.splitlines())
    assert 0.2 * sent < heard < 0.8 * sent
    assert frames == pytest.approx(heard, abs=0.1 * sent)  # which is 0.6 dB
    assert size == 80 * frames


def test_margin_is_over_the_level_that_is_given(cli):
    options = "--duration", 10, "--eirp", 0, "--baud", 1000, "--required-ebn0", 12
    table = columns(cli("predict", *PASS, *options, "--plot", "a.png").stdout)
    assert table["margin_db"] == pytest.approx(table["cn0_dbhz"] - 30 - 12, abs=0.002)
    assert "needs --baud, and" in cli("predict", *PASS, "--duration", 1, "--baud", 1200, fails=True)


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: kiss_frame(frame, RISE_S),
        lambda frame: f"# a remark\r\n{frame.hex(' ').upper()}\r\n".encode(),
        lambda frame: f"{monitor_line(frame)}\n\n".encode(),
        lambda frame: f"{json.dumps({'hex': frame.hex(), 'baud': 1200})}\n".encode(),
    ],
    ids=["kiss", "hex", "monitor", "json"],
)
def test_frames_are_read_in_each_form_that_decode_writes(tmp_path, write):
    (tmp_path / "in").write_bytes(b"".join(map(write, FRAMES)))
    assert [frame for _, frame in read_frames(tmp_path / "in")] == FRAMES


def test_own_frames_are_sent_once_each(cli):
    options = *PASS, "--duration", 3, "--frames", "-", "--output", "a.sigmf-meta"
    cli("emulate", *options, stdin=b"N0CALL-1>CQ:hello\nN0CALL>APRS,A*,WIDE2-1:<0xc0><0xdb>:\n")
    heard = json_lines(cli("decode", "a.sigmf-meta", "--json"))
    assert [bytes.fromhex(report["hex"]) for report in heard] == FRAMES
    assert "line 2: 'hello' is not hex" in cli("emulate", *options, stdin=b"\nhello", fails=True)
    assert "line 1: a frame's length" in cli("emulate", *options, stdin=b"00ff", fails=True)


def test_own_iq_gets_the_doppler_and_the_noise_whatever_its_level(cli, tmp_path):
    rate, time_s = 40_000, np.arange(40_000) / 40_000
    (0.01 * np.exp(2j * np.pi * 1000 * time_s) * (time_s < 0.5)).astype("c8").tofile(
        tmp_path / "in.cf32"
    )
    cli(
        "emulate",
        *PASS,
        "--input",
        "in.cf32",
        "--rate",
        rate,
        "--cn0",
        70,
        "--output",
        "a.sigmf-meta",
    )
    out = np.fromfile(tmp_path / "a.sigmf-data", "c8")
    assert len(out) == rate
    on, off = out[2000:18_000], out[22_000:]
    doppler_hz = GROUND_LINK.track(RISE_S + 180.25).doppler_hz(437.5e6)[0]
    assert np.angle(np.vdot(on[:-1], on[1:])) * rate / (2 * np.pi) == pytest.approx(
        1000 + doppler_hz, abs=1
    )
    assert 10 * np.log10(on.var() / off.var() * rate) == pytest.approx(70, abs=0.2)
    again = "--input", "a.sigmf-data", "--output", "a.sigmf-meta"
    assert "is an input too" in cli("emulate", *PASS, *again, fails=True)
