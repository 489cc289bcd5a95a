"""`leolink decode`, `emulate` and `demo`, as a user runs them."""

import gzip
import json
import os
import re
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio.leolink.formats.ax25 import monitor_line, ui_frame
from gnuradio.leolink.formats.sigmf_writer import SigmfWriter
from gnuradio.leolink.formats.times import format_time
from gnuradio.leolink.modem import Modulator
from support import GROUND_LINK, ORBIT, RISE_S, json_lines, rms

FRAMES = [ui_frame("N0CALL", "CQ", b"one"), ui_frame("N0CALL-1", "CQ", b"two \xc0\xdb")]
HEX = [frame.hex() for frame in FRAMES]


def signal(form="audio", rate=48_000, frames=FRAMES):
    modulator = Modulator(form, rate)
    return 0.5 * np.concatenate([modulator.send(frame) for frame in frames])


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "two.wav", signal(), 48_000)
    return tmp_path / "two.wav"


def emulate(cli, start_s, seconds, *options):
    when = "--start", format_time(start_s), "--duration", seconds, "--frequency", "437.5M"
    cli("emulate", *ORBIT, *when, "--output", "pass.sigmf-meta", *options)


def annotations(folder):
    return json.loads((folder / "pass.sigmf-meta").read_text())["annotations"]


def test_decodes_what_dire_wolf_generates_and_prints_it_as_typed(cli, tmp_path):
    line = "WB2OSZ-15>TEST,WIDE1-1*,WIDE2-2:a bell <0x07> and more"
    command = ["gen_packets", "-o", tmp_path / "x.wav", "-"]
    subprocess.run(command, input=line.encode(), capture_output=True, check=True)
    assert cli("decode", "x.wav").stdout == line + "\n"


@pytest.mark.parametrize(
    ("frame", "line"),
    [
        (ui_frame("A1B-15", "CQ", b"\x1b[2J\r\xff"), "A1B-15>CQ:<0x1b>[2J<0x0d><0xff>"),
        (FRAMES[0][:14] + b"\x3f", "N0CALL>CQ <control 0x3f>:"),
        (FRAMES[0][:13] + b"\x60\x03\xf0open", "N0CALL>CQ:open"),
        (b"\x36" * 13 + b"\x61\x03\xf0", "<0x1b>" * 6 + ">" + "<0x1b>" * 6 + "-11:"),
        (b"no addresses here\n", "no addresses here<0x0a>"),
    ],
)
def test_monitor_line_is_safe_for_a_terminal(frame, line):
    assert monitor_line(frame) == line


def test_utf8_is_shown_as_text_only_on_a_terminal(cli, tmp_path):
    frames = [ui_frame("N0CALL", "CQ", "Grüße \u202e\x9b".encode())]
    soundfile.write(tmp_path / "x.wav", signal(frames=frames), 48_000)
    terminal, far_end = os.openpty()
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    subprocess.run(
        ["leolink", "decode", "x.wav"], cwd=tmp_path, stdout=far_end, env=environment, check=True
    )
    assert os.read(terminal, 99).decode() == "N0CALL>CQ:Grüße <0xe2><0x80><0xae><0xc2><0x9b>\r\n"
    os.close(terminal)
    os.close(far_end)
    assert json_lines(cli("decode", "x.wav", "--json"))[0]["text"] == monitor_line(frames[0])


def test_any_bytes_give_a_printable_line():
    rng = np.random.default_rng(1)
    for _ in range(2000):
        frame = (rng.integers(0, 256, rng.integers(15, 90)) & rng.choice([0xFE, 0xFF])).astype("u1")
        frame[rng.integers(len(frame))] |= 1
        assert re.fullmatch("[ -~]+", monitor_line(frame.tobytes()))


@pytest.mark.parametrize("modulation", ["afsk", "fsk"])
def test_emulated_pass_is_valid_sigmf_and_decodes_to_its_annotations(cli, tmp_path, modulation):
    emulate(cli, RISE_S + 330, 8, "--ebn0", 12, "--modulation", modulation)
    recording = sigmf.sigmffile.fromfile(str(tmp_path / "pass.sigmf-meta"))
    recording.validate()
    assert recording.sample_count == 8 * 48_000

    sent = annotations(tmp_path)
    reports = json_lines(cli("decode", "pass.sigmf-meta", "--json", "--modulation", modulation))
    assert len(sent) >= 7
    assert [r["hex"] for r in reports] == [a["core:comment"] for a in sent]
    for report, annotation in zip(reports, sent, strict=True):
        first_bit_s = annotation["core:sample_start"] / 48_000 + (24 * 8 + 1) / 1200
        assert report["time_s"] - RISE_S - 330 == pytest.approx(first_bit_s, abs=1e-4)
        expected_hz = 437.5e6 + GROUND_LINK.track(report["time_s"]).doppler_hz(437.5e6)[0]
        assert report["frequency_hz"] == pytest.approx(expected_hz, abs=4)


@pytest.mark.parametrize("after_rise_s", [30, 340])
def test_orbit_survives_a_late_clock_and_a_dongle_20_ppm_off(cli, tmp_path, after_rise_s):
    start_s = RISE_S + after_rise_s
    emulate(cli, start_s, 6, "--ebn0", 11, "--offset", 8750, "--rate", "250k")
    late = "--start", format_time(start_s + 2)
    reports = json_lines(cli("decode", "pass.sigmf-meta", "--json", *ORBIT, *late))
    assert [r["hex"] for r in reports] == [a["core:comment"] for a in annotations(tmp_path)]
    true_hz = (
        GROUND_LINK.track(start_s, [r["offset_s"] for r in reports]).doppler_hz(437.5e6) + 8750
    )
    assert rms(true_hz - [r["doppler_hz"] for r in reports]) < 3


def test_gap_between_captures_moves_the_frame_times(cli, tmp_path):
    with SigmfWriter(tmp_path / "gap", 48_000, "two captures") as writer:
        for frame, time_s in zip(FRAMES, (RISE_S, RISE_S + 60), strict=True):
            writer.capture(time_s, 437.5e6)
            writer.write(signal("fm", frames=[frame]))
    printed = cli("decode", "gap.sigmf-data", "--json")
    assert [r["time_s"] - RISE_S for r in json_lines(printed)] == pytest.approx(
        [0.16, 60.16], abs=0.01
    )
    assert "time jumps by" in printed.stderr


def test_each_capture_has_its_own_tuning(cli, tmp_path):
    with SigmfWriter(tmp_path / "two", 48_000, "two satellites") as writer:
        for frame, centre_hz, offset_hz in zip(
            FRAMES, (437e6, 145e6), (15_000, -15_000), strict=True
        ):
            writer.capture(RISE_S, centre_hz, centre_hz + offset_hz)
            burst = signal("fm", frames=[frame])
            writer.write(burst * np.exp(2j * np.pi * offset_hz / 48_000 * np.arange(len(burst))))
    reports = json_lines(cli("decode", ".", "--format", "s16", "--json"))
    assert [r["frequency_hz"] for r in reports] == pytest.approx([437_015_000, 144_985_000], abs=3)


def test_emulate_overwrites_only_what_it_made(cli, tmp_path):
    emulate(cli, RISE_S + 330, 0.1)
    emulate(cli, RISE_S + 330, 0.2)
    assert (tmp_path / "pass.sigmf-data").stat().st_size == 9600 * 8
    with pytest.raises(AssertionError, match="offset_hz must be"):
        emulate(cli, RISE_S + 330, 0.1, "--offset", "40k")
    assert (tmp_path / "pass.sigmf-data").stat().st_size == 9600 * 8
    with SigmfWriter(tmp_path / "pass", 48_000, "off the air"):
        pass
    with pytest.raises(AssertionError, match="would be overwritten"):
        emulate(cli, RISE_S + 330, 0.1)


def test_signal_on_both_channels_is_reported_once(cli, tmp_path):
    soundfile.write(tmp_path / "both.wav", np.column_stack([signal(), -0.3 * signal()]), 48_000)
    assert [r["hex"] for r in json_lines(cli("decode", "both.wav", "--json"))] == HEX


def test_reads_a_pipe(cli):
    samples = (signal(rate=24_000) * 20_000).astype("<i2").tobytes()
    printed = cli("decode", "-", "--format", "s16", "--rate", "24k", "--json", stdin=samples)
    assert [r["hex"] for r in json_lines(printed)] == HEX


def test_frames_before_damage_are_kept(tmp_path):
    packed = gzip.compress(np.r_[signal(), noise(9000)].astype("f4").tobytes())
    (tmp_path / "cut.f32.gz").write_bytes(packed[:-9000])
    command = ["leolink", "decode", tmp_path / "cut.f32.gz", "--rate", "48k"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.count("N0CALL") == 2
    assert "cut.f32.gz: damaged gzip data" in done.stderr
    assert done.returncode == 1


def noise(*shape):
    return np.random.default_rng(1).normal(0, 0.05, shape)


def as_columns(iq):
    return np.column_stack([iq.real, iq.imag])


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (np.zeros(48_000), [], "it is silent"),
        ((100 * noise(48_000)).clip(-1, 1), [], "clipped"),
        (noise(48_000, 2), [], "try --iq"),
        (
            noise(96_000, 2)
            + as_columns(
                np.resize(signal("fm", 96_000), 96_000)
                * np.exp(2j * np.pi * 30 / 96 * np.arange(96_000))
            ),
            ["--iq"],
            r"try --offset (29|30)\d00",
        ),
    ],
    ids=["silence", "clipping", "iq-as-audio", "carrier-outside"],
)
def test_likely_cause_is_named_where_nothing_decodes(cli, tmp_path, samples, options, cause):
    soundfile.write(tmp_path / "x.wav", samples, 96_000)
    assert re.search(f"no frames .*{cause}", cli("decode", "x.wav", *options).stderr)


@pytest.mark.parametrize(
    ("format", "cause"),
    [("s16", "I and Q in turn"), ("cu8", "in this format"), ("cf32", "--format")],
)
def test_raw_iq_in_the_wrong_format_is_noticed(cli, tmp_path, format, cause):
    (3000 * (as_columns(signal("fm")) + noise(len(signal()), 2))).astype("<i2").tofile(
        tmp_path / "x"
    )
    printed = cli("decode", "x", "--format", format, "--rate", "48k")
    assert re.search(f"no frames .*{cause}", printed.stderr)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (["--frequency", "437.5"], "for megahertz write 437.5M"),
        ([*ORBIT, "--start", format_time(RISE_S - 1800)], "below the horizon"),
    ],
)
def test_likely_slip_in_the_options_gets_one_warning(cli, wav, options, warning):
    printed = cli("decode", wav, *options)
    assert printed.stdout.count("N0CALL") == 2
    assert printed.stderr.count(warning) == 1


def test_name_of_a_file_cannot_steer_the_terminal(cli, wav):
    printed = cli("decode", wav.rename(wav.with_name("\x1b[2J\n.wav")))
    assert "<0x1b>[2J<0x0a>.wav: 2 frames" in printed.stderr


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("decode - --report two.bin < two.bin", "two.bin is an input too"),
        ("listen - --kiss-file two.bin < two.bin", "two.bin is an input too"),
        ("decode two.bin >&-", "standard output is closed"),
        ("decode - <&-", "standard input is closed"),
    ],
)
def test_redirections_are_checked_too(wav, line, complaint):
    content = wav.read_bytes()
    kept = wav.rename(wav.with_suffix(".bin"))
    done = subprocess.run(
        f"leolink {line}", shell=True, cwd=wav.parent, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert complaint in done.stderr
    assert kept.read_bytes() == content


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["missing.wav"], "missing.wav: No such file"),
        (["two.wav", "--iq"], "two.wav is not IQ"),
        (["two.wav", "--offset", "1k"], "is for IQ"),
        (["two.wav", "--baud", 200_000], "two.wav: baud must be from 200 to 115200"),
        (["two.wav", "--rate", "100G"], "sample rate must be"),
        (["two.wav", *ORBIT], "give --start"),
        (["two.wav", "--kiss-file", "two.wav"], "would be overwritten"),
        (["--report", "two.wav", "other.wav"], "two.wav is a recording"),
        (["two.wav", "--report", "x", "--kiss-file", "x"], "given for two outputs"),
        (["two.wav", "--report", "/dev/full"], "/dev/full: No space left"),
        (["two.wav", "--start", "1969-01-01"], "before 1970"),
        (["two.wav", "--report", "no/x.html"], "no folder"),
        (["two.wav", "--kiss-file", "/dev/full"], "/dev/full: No space left"),
    ],
)
def test_bad_request_gets_one_line(cli, wav, options, complaint):
    assert complaint in cli("decode", *options, fails=True)


def test_full_disk_under_standard_output_is_an_error(wav):
    done = subprocess.run(
        f"leolink decode {wav} > /dev/full", shell=True, capture_output=True, check=False
    )
    assert done.returncode == 1
    assert done.stderr == b"leolink: standard output: No space left on device\n"


def test_gr_satellites_reads_the_kiss_file_with_its_times(cli, wav, tmp_path):
    cli("decode", wav, "--kiss-file", "x.kiss", "--start", "2026-01-01T12:00:00")
    stamp = (tmp_path / "x.kiss").read_bytes()[:11]
    assert stamp == b"\xc0\x09" + round(1e3 * RISE_S + 161).to_bytes(8, "big") + b"\xc0"
    command = ["gr_satellites", "AO-27", "--kiss_in", "x.kiss", "--hexdump", "--samp_rate", "48e3"]
    environment = {**os.environ, "GR_SATELLITES_SUBMIT_TLM": "0", "HOME": str(tmp_path)}
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
    )
    rows = re.findall(r"^[0-9a-f]{4}: (.*)$", done.stdout, re.MULTILINE)
    assert "".join(rows).replace(" ", "") == "".join(HEX)


def test_report_is_one_page_on_which_received_bytes_stay_text(cli, tmp_path):
    class Page(HTMLParser):
        def __init__(self):
            super().__init__()
            self.tags, self.text = [], ""

        def handle_starttag(self, tag, attrs):
            self.tags.append((tag, dict(attrs)))

        def handle_data(self, data):
            self.text += data

    markup = "<script>alert(1)</script>&amp;"
    with SigmfWriter(tmp_path / "<b>x", 48_000, "markup") as writer:
        writer.capture(RISE_S + 346, 437.5e6)
        writer.write(signal("fm", frames=[ui_frame("N0CALL", "CQ", markup.encode())]))
    cli("decode", "<b>x.sigmf-meta", "--report", "x.html", *ORBIT)
    page = Page()
    page.feed((tmp_path / "x.html").read_text())
    assert markup in page.text
    assert not {"script", "b", "link"} & {tag for tag, _ in page.tags}
    assert [attrs["src"][:15] for _, attrs in page.tags if "src" in attrs] == ["data:image/png;"]


def test_demo_counts_the_frames_and_draws_the_pass(cli, tmp_path):
    sent, received, noncoherent = map(
        int, re.findall(r"^[a-z ]+: (\d+)$", cli("demo").stdout, re.MULTILINE)
    )
    assert sent >= received > 0.9 * sent
    assert noncoherent < received / 2
    assert (tmp_path / "leolink-demo.png").stat().st_size > 20_000
