"""Every example flowgraph compiles with grcc and runs to its end without a display."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio.leolink.afsk import Modulator
from gnuradio.leolink.formats.ax25 import ui_frame
from support import BUILD, ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
FRAMES_PRINTED = {"afsk_pass": 20, "soft_symbols": 20, "file_replay": 1, "live_reception": 1}

# Runs a compiled flowgraph. One with windows is stopped after a while, once it has printed any
# frames that are due.
DRIVER = """
import importlib, io, json, sys
name, windows, parameters = sys.argv[1], sys.argv[2] == "qt_gui", json.loads(sys.argv[3])
if windows:
    from PyQt5 import Qt
    application = Qt.QApplication([])
top = getattr(importlib.import_module(name), name)(**parameters)
sys.stdout, due = io.StringIO(), int(sys.argv[4])
top.start()
if windows:
    timer = Qt.QTimer()
    timer.timeout.connect(lambda: sys.stdout.getvalue().count(">") < due or application.quit())
    timer.start(1500)
    application.exec_()
    top.stop()
top.wait()
print(sys.stdout.getvalue(), file=sys.__stdout__)
"""


def run_example(path, folder, **parameters):
    """Compile and run an example in `folder`, and return what it printed."""
    environment = {
        **os.environ,
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "HOME": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
        "SOAPY_SDR_PLUGIN_PATH": str(BUILD / "tests/soapy/libreplay-radio.so"),
        "SOAPY_SDR_ROOT": str(folder),
    }
    options = yaml.safe_load(path.read_text())["options"]["parameters"]
    driver = [sys.executable, "-c", DRIVER, options["id"], options["generate_options"]]
    driver += [json.dumps(parameters), str(FRAMES_PRINTED.get(path.stem, 0))]
    for command in ["grcc", "-o", folder, path], driver:
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        assert ":error:" not in done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("path", EXAMPLES, ids=[path.stem for path in EXAMPLES])
def test_example_compiles_and_runs(path, tmp_path):
    frame = ui_frame("N0CALL-11", "CQ", b"Hello from low orbit")
    parameters = {}
    if path.stem == "file_replay":
        Modulator("fm", 48_000, gap_s=0.5).send(frame).tofile(tmp_path / "pass.sigmf-data")
    elif path.stem == "live_reception":
        burst = Modulator("fm", 240_000).send(frame)
        (burst * 1j ** np.arange(len(burst))).astype("c8").tofile(tmp_path / "air.cf32")
        parameters = {"driver": "replay", "device": "file=air.cf32,speed=2"}
    printed = run_example(path, tmp_path, **parameters)
    assert (tmp_path / f"{path.stem}.py").exists()
    assert printed.count("N0CALL-11>CQ:Hello from low orbit") == FRAMES_PRINTED.get(path.stem, 0)
