"""A received frame with what is known about it, under the keys of `decode --json`."""

import json
from typing import Any

from ..formats.ax25 import monitor_line

Report = dict[str, Any]


def frame_of(report: Report) -> bytes:
    return bytes.fromhex(report["hex"])


def format_report(report: Report, as_json: bool) -> str:
    text = monitor_line(frame_of(report))
    return json.dumps({**report, "text": text}) if as_json else text
