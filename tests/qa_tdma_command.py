"""`leolink stitch` on tables and on real recordings, and `leolink reproduce tdma`."""

import gzip
import re
import select
import shutil
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.leolink.channel import ChannelModel, Oscillator
from gnuradio.leolink.tdma import (
    BurstSignal,
    BurstSystem,
    PhaseModel,
    Stitcher,
    phase_rows,
    stitch_table,
)
from scipy.signal import fftconvolve
from support import GROUND_LINK, ORBIT, RISE_S, columns, rms
from tdma_support import error_cycles, through

MODEL = ("--carrier", "1626M", "--ambiguity", 4, "--h0", 3.7e-21, "--hm2", 2.9e-21)
HEADER = "time_s,burst,phase_cycles,sigma_cycles"


def lines_of(seed=0, bursts=100):
    rows, truth = BurstSignal(offset_hz=-6, points=3).phases(bursts, np.random.default_rng(seed))
    return [f"{t!r},{int(n)},{p!r},{s!r}" for t, n, p, s in rows.tolist()], truth.phase_cycles


def stitch(cli, lines, *options, header=HEADER, fails=False):
    return cli(
        "stitch", "-", *MODEL, *options, stdin="\n".join([header, *lines]).encode(), fails=fails
    )


@pytest.mark.parametrize("method", ["streaming", "paper"])
def test_interleaved_links_and_empty_cells_come_out_row_for_row(cli, tmp_path, method):
    (first, first_truth), (second, second_truth) = lines_of(1), lines_of(2)
    first[30] = first[30].rsplit(",", 2)[0] + ",,"
    first[34] = first[34].replace(",11,", ",,")
    lines = [
        f"{line},{link}"
        for pair in zip(first, second, strict=True)
        for line, link in zip(pair, "ab", strict=True)
    ]
    done = stitch(cli, lines, "--method", method, "--plot", "p.png", header=HEADER + ",link")

    header, *printed = (line.split(",") for line in done.stdout.splitlines())
    assert ",".join(header[:7]) == (
        "link,time_s,burst,phase_cycles,frequency_hz,sigma_cycles,slip_probability"
    )
    assert [row[:3] for row in printed] == [[line[-1], *line.split(",")[:2]] for line in lines]
    phases = columns(done.stdout)["phase_cycles"]
    assert np.abs(error_cycles(phases[::2], first_truth, 4)).max() < 0.02
    assert np.abs(error_cycles(phases[1::2], second_truth, 4)).max() < 0.02
    assert "200 bursts in 2 arcs" in done.stderr
    assert (tmp_path / "p.png").stat().st_size > 10_000


@pytest.mark.parametrize("method", ["streaming", "paper"])
def test_levels_that_are_left_out_are_fitted_and_printed_as_options(cli, method):
    lines, truth = lines_of()
    text, known = "\n".join([HEADER, *lines]).encode(), (*MODEL[:4], "--method", method)
    done = cli("stitch", "-", *known, stdin=text)
    printed = re.search(r"fitted: (--h0 (\S+) --hm2 \S+)\n", done.stderr)
    assert 0.6 < float(printed[2]) / 3.7e-21 < 1.6
    again = cli("stitch", "-", *known, *printed[1].split(), stdin=text)
    assert "fitted" not in again.stderr
    for run in done, again:
        assert np.abs(error_cycles(columns(run.stdout)["phase_cycles"], truth, 4)).max() < 0.02


def test_library_stitches_links_whose_bursts_straddle_the_blocks_of_a_long_table(tmp_path):
    (first, _), (second, _) = lines_of(1, 3000), lines_of(2, 2000)
    lines = [f"{line},a" for line in first] + [f"{line},b" for line in second]
    lines.sort(key=lambda line: float(line.partition(",")[0]))
    (tmp_path / "in.csv").write_text("\n".join([HEADER + ",link", *lines]))
    model = PhaseModel(1626e6, 4, Oscillator(3.7e-21, 2.9e-21))
    blocks = list(stitch_table(tmp_path / "in.csv", model))
    links = np.concatenate([links for _, links in blocks])
    assert len(blocks) > 2
    assert list(links) == [line[-1] for line in lines]
    for link, own in ("a", first), ("b", second):
        rows = phase_rows(*np.loadtxt(own, delimiter=",").T)
        stitched = np.concatenate([rows for rows, _ in blocks])[links == link]
        np.testing.assert_array_equal(stitched, through(Stitcher(model), rows))


def test_rows_from_a_pipe_come_out_while_it_is_open():
    command = ["leolink", "stitch", "-", *map(str, MODEL), "--delay", "2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as run:
        run.stdin.write("\n".join([HEADER, *lines_of(bursts=4)[0], ""]).encode())
        printed = b""
        while printed.count(b"\n") < 4 and select.select([run.stdout], [], [], 60)[0]:
            printed += run.stdout.read(1) or pytest.fail("it has ended")
        run.communicate()
    assert list(columns(printed.decode())["burst"]) == [0, 0, 0]


def test_table_is_stitched_without_loading_the_orbit_libraries():
    command = [sys.executable, "-X", "importtime", shutil.which("leolink"), "stitch", "-", *MODEL]
    done = subprocess.run(list(map(str, command)), input=HEADER, capture_output=True, text=True)
    assert done.stdout.startswith("time_s,burst")
    assert "numpy" in done.stderr
    assert "skyfield" not in done.stderr


def test_step_adds_rows_in_the_gaps(cli):
    out = columns(stitch(cli, lines_of(bursts=10)[0], "--step", 0.02).stdout)
    gaps = np.isnan(out["burst"])
    np.testing.assert_allclose(out["time_s"][gaps], np.arange(1, 41) * 0.02)
    assert np.count_nonzero(~gaps) == 30
    assert (np.diff(out["time_s"]) > 0).all()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0.1,20,0.5,0.01", "time_s is out of order"),
        ("1.81,20,0.5,0", "sigma_cycles must be above 0"),
        (",20,0.5,0.01", "time_s is missing"),
        ("1.81,20,half,0.01", "phase_cycles is 'half'"),
    ],
)
def test_faulty_row_is_named_and_the_rows_before_it_are_printed(cli, tmp_path, line, cause):
    lines = lines_of(bursts=30)[0]
    lines[61] = line
    (tmp_path / "in.csv").write_text("\n".join([HEADER, *lines]))
    done = subprocess.run(
        ["leolink", "stitch", "in.csv", *map(str, MODEL)],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.startswith(f"leolink: in.csv, line 63: {cause}")
    assert len(columns(done.stdout)["phase_cycles"]) == 61


def test_unknown_column_is_named_with_its_line(cli):
    assert "line 1: unknown column 'snr'" in stitch(cli, [], header=HEADER + ",snr").stderr
    complaint = stitch(cli, [], header=HEADER.replace("phase_cycles", "phase"), fails=True)
    assert "line 1: no column phase_cycles among 'time_s, burst, phase," in complaint


def test_options_that_do_not_fit_are_refused(cli):
    assert "needs --period" in stitch(cli, [], "--burst", 0.008, fails=True)
    assert "delay must be" in stitch(cli, [], "--delay", -1, fails=True)


def test_recording_of_a_pass_stitches_once_the_orbit_is_taken_off(cli, tmp_path):
    signal, rate = BurstSignal(BurstSystem(8e-3, 0.03, 4), cn0_dbhz=None), 100_000
    block = next(signal.samples(rate, np.random.default_rng(1)))
    pattern = np.repeat(np.random.default_rng(2).choice([1, -1], 100), 8).astype(np.complex64)
    block.samples.reshape(-1, 3000)[:, :800] *= pattern
    channel = ChannelModel(GROUND_LINK, 1626e6, cn0_dbhz=60).channel(rate, RISE_S + 300)
    np.append(channel.push(block.samples)[0], channel.finish()[0]).tofile(tmp_path / "in.cf32")
    pattern.tofile(tmp_path / "known.cf32")

    options = "--rate", rate, "--period", 0.03, "--pattern", "known.cf32", *ORBIT
    assert "needs --start" in cli("stitch", "in.cf32", *MODEL, *options, fails=True)
    out = columns(cli("stitch", "in.cf32", *MODEL, *options, "--start", "2026-01-01T12:05").stdout)
    sent_s = out["time_s"] - (RISE_S + 300) - GROUND_LINK.track(out["time_s"]).delay_s
    truth = np.interp(sent_s, block.truth.time_s, block.truth.phase_cycles)
    assert len(truth) == 4 * len(block.starts)
    assert np.abs(error_cycles(out["phase_cycles"], truth, 4)).max() < 0.015


GSM = "--rate", "500k", "--pattern", "gsm", "--carrier", "953.6M", "--ambiguity", 2
BPSK = "--rate", "240k", "--period", 0.09, "--burst", 0.008, "--psk", 2, "--symbol-rate", 1200
BPSK += "--carrier", "145.84M", "--ambiguity", 2


@pytest.mark.parametrize(
    ("offset", "options"),
    [
        (8600, ("--offset", 8600, "--frequency-sigma", "1k", "--h0", 1e-19, "--hm2", 1e-20)),
        (8000, ("--offset", 8000, "--frequency-sigma", "1k", "--h0", 1e-19, "--hm2", 1e-20)),
        (0, ()),
    ],
)
def test_gsm_capture_is_one_arc(cli, data, offset, options):
    done = cli("stitch", data / "bursts" / "gsm_953.6MHz.cf32", *GSM, *options)
    out = columns(done.stdout)
    known = np.isfinite(out["phase_cycles"])
    assert len(np.unique(out["burst"][known & (out["wild"] == 0)])) > 265
    assert not out["arc"].any()
    assert "do not trust" not in done.stderr
    # The frequency correction bursts are a tone, a quarter of the symbol rate above the carrier.
    samples = np.fromfile(data / "bursts" / "gsm_953.6MHz.cf32", np.complex64)
    tone = samples * np.exp(-2j * np.pi * (13e6 / 192 + 8600) * np.arange(len(samples)) / 500e3)
    start = np.abs(fftconvolve(tone, np.ones(240), "valid")).argmax()
    slope = np.polyfit(np.arange(240) / 500e3, np.unwrap(np.angle(tone[start : start + 240])), 1)[0]
    carrier_hz = offset + out["frequency_hz"][known]
    assert np.abs(carrier_hz - 8600 - slope / (2 * np.pi)).max() < 100  # aliases are 867 Hz apart
    # A slip would be half a cycle.
    line = np.polyval(
        np.polyfit(out["time_s"][known], out["phase_cycles"][known], 1), out["time_s"]
    )
    assert np.nanmax(np.abs(out["phase_cycles"] - line)) < 0.1


def test_gsm_capture_with_a_far_noisier_clock_is_one_arc_all_the_same(cli, data, tmp_path):
    samples = np.fromfile(data / "bursts" / "gsm_953.6MHz.cf32", np.complex64)
    steps_s = np.full(len(samples), 1 / 500e3)
    wander_cycles = 953.6e6 * Oscillator(1e-17).wander(steps_s, np.random.default_rng(1))[0]
    (samples * np.exp(2j * np.pi * wander_cycles)).astype(np.complex64).tofile(tmp_path / "in.cf32")
    done = cli("stitch", "in.cf32", *GSM)
    assert re.search("275 bursts in 1 arc, [0-4] wild", done.stderr)
    assert 0.7e-17 < float(re.search(r"--h0 (\S+)", done.stderr)[1]) < 1.5e-17


@pytest.mark.parametrize("count", [15_000, -1])
def test_gsm_capture_with_i_and_q_swapped_is_refused_until_told(cli, data, tmp_path, count):
    samples = np.fromfile(data / "bursts" / "gsm_953.6MHz.cf32", np.complex64, count)
    (1j * samples.conj()).tofile(tmp_path / "x.cf32")
    samples.tofile(tmp_path / "right.cf32")
    assert "I and Q swapped" in cli("stitch", "x.cf32", *GSM, fails=True)
    told = cli("stitch", "x.cf32", *GSM, "--swap-iq")
    assert told.stdout == cli("stitch", "right.cf32", *GSM).stdout


@pytest.mark.parametrize(("name", "format"), [("gsm_953.6MHz.cf32", GSM), ("jy1sat.cu8.gz", BPSK)])
def test_real_carrier_out_of_reach_is_an_error(cli, data, name, format):
    options = "--offset", "20k", "--frequency-sigma", "1k"
    complaint = cli("stitch", data / "bursts" / name, *format, *options, fails=True)
    assert "no carrier with such bursts was found within 5000 Hz of +20000 Hz" in complaint


@pytest.mark.parametrize(
    ("name", "format", "true_khz", "given"),
    [
        ("gsm_953.6MHz.cf32", GSM, 500, "512k"),  # shows in the period,
        ("gsm_953.6MHz.cf32", GSM, 500, "1M"),  # in the patterns,
        ("jy1sat.cu8.gz", BPSK, 240, "250k"),  # and in the symbols
    ],
)
def test_wrong_rate_is_refused_and_the_true_one_named(cli, data, name, format, true_khz, given):
    complaint = cli("stitch", data / "bursts" / name, *format, "--rate", given, fails=True)
    named = re.search(r"sample rate is near (\S+)k", complaint)
    assert float(named[1]) == pytest.approx(true_khz, rel=0.01)


def test_half_the_true_rate_shows_in_the_empty_slots(cli, tmp_path):
    signal = BurstSignal(BurstSystem(8e-3, 0.03, 4), offset_hz=3000)
    blocks = signal.samples(50e3, np.random.default_rng(1), 60)
    np.concatenate([block.samples for block in blocks]).tofile(tmp_path / "in.cf32")
    for rate in "25k", "50k":
        done = cli("stitch", "in.cf32", *MODEL, "--period", 0.03, "--burst", 8e-3, "--rate", rate)
        assert ("slots are empty" in done.stderr) == (rate == "25k")


@pytest.mark.parametrize(
    ("offset", "options"),
    [
        (-13_211, ("--h0", 1e-19, "--hm2", 1e-18, "--rate-sigma", 50, "--rate-walk", 1)),
        (-12_811, ("--frequency-sigma", "1k")),
        (0, ()),
    ],
)
def test_bursts_cut_from_jy1sat_follow_its_uncut_phase(cli, data, tmp_path, offset, options):
    raw = np.frombuffer(gzip.decompress((data / "bursts" / "jy1sat.cu8.gz").read_bytes()), np.uint8)
    samples, rate = (raw.astype(np.float32) - 127.5).view(np.complex64), 240_000
    time_s = np.arange(len(samples)) / rate

    ramp_cycles = -27.7 * time_s**2 / 2
    baseband = samples * np.exp(-2j * np.pi * (ramp_cycles - 13_211 * time_s))
    squared = fftconvolve(baseband.reshape(-1, 20).sum(axis=1), np.ones(10), "same") ** 2
    uncut = np.unwrap(np.angle(fftconvolve(squared, np.hanning(600), "same"))) / (4 * np.pi)

    period, within = np.divmod(np.arange(len(samples)) - 5000, 21_600)
    signs = np.random.default_rng(1).choice([1, -1], period.max() + 1)[period]
    (samples * signs * (within < 1920)).astype(np.complex64).tofile(tmp_path / "cut.cf32")
    done = cli("stitch", "cut.cf32", *BPSK, *(("--offset", offset) if offset else ()), *options)
    out = columns(done.stdout)
    truth = np.interp(out["time_s"], time_s[::20], uncut + ramp_cycles[::20])
    truth -= (13_211 + offset) * out["time_s"]
    assert np.abs(offset + out["frequency_hz"] + 13_211 + 27.7 * out["time_s"]).max() < 1
    assert "67 bursts in 1 arc" in done.stderr
    assert rms(error_cycles(out["phase_cycles"], truth, 2)) < 0.01


def test_reproduce_prints_the_table_and_draws_the_figures(cli, tmp_path):
    lines = cli("reproduce", "tdma", "--quick", "--jobs", 1).stdout.splitlines()
    printed, rounding, paper, streaming = next(
        map(float, line.split()[1:5]) for line in lines if line.startswith("medium")
    )
    assert printed == 7
    assert max(paper, streaming) < printed < rounding
    assert len(list(tmp_path.glob("tdma_figs_*.png"))) == 4
