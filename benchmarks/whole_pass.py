"""Frames from a whole emulated 437 MHz pass with a link budget, beside Dire Wolf."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.formats.times import format_time, parse_time
from gnuradio.leolink.orbit import EXAMPLE_TLE, load_link

from .decoders import direwolf, peer_share
from .signals import Scene
from .stations import RATE

START_S, DURATION_S, CARRIER_HZ = parse_time("2026-01-01T12:00:03"), 692, 437.5e6
ORBIT = ["--tle", EXAMPLE_TLE, "--sat", "LEOSAT-1", "--station", "48,11"]
BUDGET = ["--eirp", -10, "--gain", 2, "--temperature", 700, "--h0", 2e-19, "--hm2", 2e-20]
DONGLE_ERROR_HZ = 20e-6 * CARRIER_HZ


def _leolink(*arguments: object) -> str:
    return subprocess.run(
        ["leolink", *map(str, arguments)], capture_output=True, text=True, check=True
    ).stdout


def _emulate(path: Path, rate: int, offset_hz: float) -> list[str]:
    when = "--start", format_time(START_S), "--duration", DURATION_S, "--frequency", CARRIER_HZ
    _leolink(
        "emulate", *ORBIT, *when, *BUDGET, "--rate", rate, "--offset", offset_hz, "--output", path
    )
    return [
        annotation["core:comment"] for annotation in json.loads(path.read_text())["annotations"]
    ]


def _row(title: str, path: Path, sent: list[str], *options: object) -> list[str]:
    reports = [
        json.loads(line) for line in _leolink("decode", path, "--json", *options).splitlines()
    ]
    good = sum(report["hex"] in sent for report in reports)
    return [title, str(good), str(len(reports) - good)]


def main() -> None:
    link = load_link(EXAMPLE_TLE, "LEOSAT-1", (48, 11), START_S)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pass.sigmf-meta")
        sent = _emulate(path, RATE, 0)
        rows = [
            _row("leolink, no orbit", path, sent),
            _row("leolink, with the orbit", path, sent, *ORBIT),
        ]

        iq = np.fromfile(path.with_suffix(".sigmf-data"), np.complex64)
        seconds = np.arange(DURATION_S + 1)
        doppler_hz = np.interp(
            np.arange(len(iq)) / RATE, seconds, link.track(START_S, seconds).doppler_hz(CARRIER_HZ)
        )
        theirs = peer_share(direwolf, Scene(list(map(bytes.fromhex, sent)), iq, "fm", doppler_hz))
        rows.append(["Dire Wolf, Doppler removed", f"{theirs * len(sent):.0f}", ""])

        sent = _emulate(path, 2 * RATE, DONGLE_ERROR_HZ)
        late = "--start", format_time(START_S + 2)
        rows.append(_row("leolink, orbit 2 s and dongle 20 ppm off", path, sent, *ORBIT, *late))
    print_table(f"Of {len(sent)} frames sent", ["", "received", "wrong"], rows)


if __name__ == "__main__":
    main()
