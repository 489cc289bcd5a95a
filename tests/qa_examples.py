"""Every example flowgraph compiles with grcc, runs without a display, and shows what it should."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modulator
from support import BUILD, GROUND_LINK, RISE_S, ROOT, rms

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
HELLO = "N0CALL-11>CQ:Hello from low orbit"

# Runs a compiled flowgraph, with its sliders moved, and keeps what it feeds to its plots. One with
# windows is stopped once the plots and the printer have had what is due.
DRIVER = """
import importlib, io, json, sys
import numpy as np
from gnuradio import blocks
job = json.loads(sys.argv[1])
if job["plots"]:
    from PyQt5 import Qt
    application = Qt.QApplication([])
top = getattr(importlib.import_module(job["id"]), job["id"])(**job["parameters"])
sinks = {}
for name, (source, port) in job["plots"].items():
    block = getattr(top, source)
    size = block.output_signature().sizeof_stream_item(port)
    sinks[name] = blocks.vector_sink_c() if size == 8 else blocks.vector_sink_f()
    top.connect((block, port), sinks[name])
sys.stdout = io.StringIO()
for name, value in job["sliders"].items():
    getattr(top, "set_" + name)(value)
top.start()
if sinks:
    def look():
        shown = min(sink.nitems_read(0) for sink in sinks.values())
        if shown >= job["items"] and sys.stdout.getvalue().count(">") >= job["frames"]:
            application.quit()
    timer = Qt.QTimer()
    timer.timeout.connect(look)
    timer.start(200)
    application.exec_()
    top.stop()
top.wait()
np.savez("plots.npz", **{name: np.array(sink.data()) for name, sink in sinks.items()})
print(sys.stdout.getvalue(), file=sys.__stdout__)
"""


def run_example(name, folder, *, items=0, frames=0, sliders=None, **parameters):
    """Compile and run an example in `folder`. Returns what it printed, and what each input of
    each plot was given, by names such as "spectrum0"."""
    path = ROOT / "examples" / f"{name}.grc"
    environment = {
        **os.environ,
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "GR_CONF_LOG_LOG_FILE": "stderr",
        "HOME": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
        "SOAPY_SDR_PLUGIN_PATH": str(BUILD / "tests/soapy/libreplay-radio.so"),
        "SOAPY_SDR_ROOT": str(folder),
    }
    graph = yaml.safe_load(path.read_text())
    kinds = {block["name"]: block["id"] for block in graph["blocks"]}
    plots = {
        sink + sink_port: (source, int(port))
        for source, port, sink, sink_port in graph["connections"]
        if kinds[sink].startswith("qtgui_")
    }
    job = {"id": name, "plots": plots, "items": items, "frames": frames}
    job |= {"sliders": sliders or {}, "parameters": parameters}
    driver = [sys.executable, "-c", DRIVER, json.dumps(job)]
    for command in ["grcc", "-o", folder, path], driver:
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        assert ":error:" not in done.stdout + done.stderr
    return done.stdout, dict(np.load(folder / "plots.npz"))


def line_in(samples, rate=48_000):
    """The frequency of the strongest line, and its power over that of the noise in 1 Hz, in dB."""
    powers = np.abs(np.fft.fft(samples * np.hanning(len(samples)))) ** 2
    peak = powers.argmax()
    line = np.roll(powers, 10 - peak)[:21].sum()
    density = np.median(powers) / np.log(2) * len(samples) / rate
    return np.fft.fftfreq(len(samples), 1 / rate)[peak], 10 * np.log10(line / density)


def doppler_at(seconds, carrier_hz=437.5e6):
    return GROUND_LINK.track(RISE_S + 300, seconds).doppler_hz(carrier_hz)[0]


@pytest.mark.parametrize("path", EXAMPLES, ids=[path.stem for path in EXAMPLES])
def test_every_example_has_a_test(path):
    assert f"test_{path.stem}" in globals()


def test_afsk_pass(tmp_path):
    assert run_example("afsk_pass", tmp_path)[0].count(HELLO) == 20


def test_gmsk_pass(tmp_path):
    sliders = {"ebn0_db": 20, "error_hz": -2000, "gap_s": 0.1}
    printed, plots = run_example("gmsk_pass", tmp_path, items=48_000, frames=5, sliders=sliders)
    assert printed.count(HELLO) >= 5
    iq = plots["waterfall0"][:48_000]
    centre_hz = np.angle(np.vdot(iq[:-1], iq[1:])) * 48_000 / (2 * np.pi)
    assert centre_hz == pytest.approx(doppler_at(0.5) - 2000, abs=500)


def test_bpsk_pass(tmp_path):
    sliders = {"ebn0_db": 20}
    printed, plots = run_example("bpsk_pass", tmp_path, items=9600, frames=5, sliders=sliders)
    assert printed.count(HELLO) >= 5
    symbols = plots["constellation0"][4800:9600]
    assert rms(symbols.imag) < 0.2 * rms(symbols.real)
    assert np.std(np.abs(symbols.real)) < 0.3 * rms(symbols.real)


def test_soft_symbols(tmp_path):
    assert run_example("soft_symbols", tmp_path)[0].count(HELLO) == 20


def test_file_replay(tmp_path):
    burst = Modulator("fm", 48_000, gap_s=0.5).send(
        ui_frame("N0CALL-11", "CQ", HELLO[13:].encode())
    )
    off_tune = burst * np.exp(2j * np.pi * 17 / 48 * np.arange(len(burst)))
    off_tune.astype("c8").tofile(tmp_path / "pass.sigmf-data")
    sliders = {"offset": 17_000, "repair": False}
    assert run_example("file_replay", tmp_path, frames=1, sliders=sliders)[0].count(HELLO) == 1


def test_live_reception(tmp_path):
    burst = Modulator("fm", 240_000).send(ui_frame("N0CALL-11", "CQ", HELLO[13:].encode()))
    (burst * np.exp(2j * np.pi / 3 * np.arange(len(burst)))).astype("c8").tofile(tmp_path / "air")
    radio = {"driver": "replay", "device": "file=air,speed=2"}
    printed, _ = run_example("live_reception", tmp_path, frames=1, sliders={"trim": 2e4}, **radio)
    assert printed.count(HELLO) == 1


def test_afsk_tracking(tmp_path):
    lines = run_example("afsk_tracking", tmp_path)[0].splitlines()
    errors_hz = np.array(
        [re.findall(r"[-+]?\d+\.?\d*", line) for line in lines if "error" in line], float
    )
    assert sum("doppler_sigma_hz=" in line for line in lines) == 20
    assert len(errors_hz) == 20
    tracked_hz, stale_hz = sorted(map(rms, errors_hz[5:].T))
    assert tracked_hz < 5 < 50 < stale_hz
    last_tracked_hz, last_stale_hz = sorted(np.abs(errors_hz[-1]))
    assert last_stale_hz > max(100, 10 * last_tracked_hz)


def test_pass_channel(tmp_path):
    sliders = {"cn0_dbhz": 65, "error_hz": 2000, "trim_hz": 500}
    _, plots = run_example("pass_channel", tmp_path, items=24_000, sliders=sliders)
    corrected_hz, cn0_dbhz = line_in(plots["spectrum0"][12_000:24_000])
    assert corrected_hz == pytest.approx(1500, abs=5)
    assert 55 < cn0_dbhz < 70  # the satellite spins
    assert plots["doppler0"][0] == pytest.approx(doppler_at(0) + 2000, abs=1)
    assert line_in(plots["spectrum1"][12_000:24_000])[0] == pytest.approx(
        doppler_at(0.4) + 2000, abs=10
    )


def test_carrier_steering(tmp_path):
    _, plots = run_example("carrier_steering", tmp_path, items=96_000)
    received_hz, steered_hz = (line_in(plots[f"spectrum{n}"][84_000:96_000])[0] for n in (0, 1))
    assert received_hz == pytest.approx(doppler_at(1.9) + 3000, abs=20)
    assert abs(steered_hz) < 20


def test_coherent_demodulator(tmp_path):
    _, plots = run_example("coherent_demodulator", tmp_path, items=1200, sliders={"ebn0_db": 15})
    assert plots["doppler0"][1100] == pytest.approx(doppler_at(0.9, 149e6), abs=1)
    assert not plots["errors0"].any()


def test_clock_spoofing(tmp_path):
    _, plots = run_example("clock_spoofing", tmp_path, items=6000)
    robust_ns, gate_ns = (plots[f"plot{n}"][100:6000] - plots["plot2"][100:6000] for n in (0, 1))
    assert np.abs(robust_ns).max() < 50 < np.abs(gate_ns).max()


def test_intersatellite_tracking(tmp_path):
    _, plots = run_example("intersatellite_tracking", tmp_path, items=600)
    robust, ekf = (rms(plots[f"plot{n}"][50:600] - plots["plot2"][50:600]) for n in (0, 1))
    assert robust < ekf / 2


def test_tdma_weak_tone(tmp_path):
    _, plots = run_example("tdma_weak_tone", tmp_path, items=32_768, sliders={"cn0_dbhz": 60})
    (hz, stitched_db), (_, unstitched_db) = (
        line_in(plots[f"spectrum{n}"][:32_768], 2000) for n in (0, 1)
    )
    assert hz == pytest.approx(300, abs=0.1)
    assert stitched_db == pytest.approx(10 * np.log10(0.07**2 * 2000), abs=1.5)
    assert unstitched_db < stitched_db - 3


def test_time_scale(tmp_path):
    _, plots = run_example("time_scale", tmp_path, items=1000)
    student_ns, gaussian_ns = (np.abs(np.diff(plots[f"plot{n}"][:1000])).max() for n in (0, 1))
    assert student_ns < gaussian_ns / 3


def test_three_estimators(tmp_path):
    _, plots = run_example("three_estimators", tmp_path, items=130, sliders={"ebn0_db": 6})
    assert 0.1 < plots["errors0"][19_000] < 0.5  # per cent; 0.17 on a known channel
    cycles = plots["phase_error0"][20:100]
    assert rms(cycles - np.rint(6 * cycles[0]) / 6) < 0.015
    assert max(rms(plots[f"doppler_error{n}"][10:100]) for n in (0, 1)) < 0.08
    assert plots["doppler0"][50] == pytest.approx(doppler_at(-230, 149e6), abs=1)  # h-2 wanders


def test_constellation(tmp_path):
    _, plots = run_example("constellation", tmp_path, items=3000)
    gnss_ns, relayed_ns, scaled_ns = (np.abs(plots[f"plot{n}"][500:3000]).max() for n in range(3))
    assert max(relayed_ns, scaled_ns) < 30 < 100 < gnss_ns


def test_file_replay_without_a_file_makes_one_up(tmp_path):
    assert "N0CALL-11>CQ:T#00000" in run_example("file_replay", tmp_path, frames=1)[0]
