"""Every example flowgraph compiles with grcc and runs to its end without a display."""

import os
import subprocess
import sys

import pytest
import yaml
from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
FRAMES_PRINTED = {"afsk_pass": 20, "soft_symbols": 20}

# Runs a compiled flowgraph. One with windows is given a few seconds and then stopped.
DRIVER = """
import importlib, sys, time
name, windows = sys.argv[1], sys.argv[2] == "qt_gui"
if windows:
    from PyQt5 import Qt
    application = Qt.QApplication([])
top = getattr(importlib.import_module(name), name)()
top.start()
if windows:
    Qt.QTimer.singleShot(1500, application.quit)
    application.exec_()
    top.stop()
top.wait()
"""


def run_example(path, folder):
    """Compile and run an example in `folder`, and return what it printed."""
    environment = {
        **os.environ,
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "HOME": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
    }
    options = yaml.safe_load(path.read_text())["options"]["parameters"]
    driver = [sys.executable, "-c", DRIVER, options["id"], options["generate_options"]]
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
    printed = run_example(path, tmp_path)
    assert (tmp_path / f"{path.stem}.py").exists()
    assert printed.count("N0CALL-11>CQ:Hello from low orbit") == FRAMES_PRINTED.get(path.stem, 0)
