"""A received frame with what is known about it, under the keys of `decode --json`."""

import json
from typing import Any

from ..formats.ax25 import monitor_line

Report = dict[str, Any]


def frame_of(report: Report) -> bytes:
    return bytes.fromhex(report["hex"])


def format_report(report: Report, as_json: bool, utf8: bool = False) -> str:
    text = monitor_line(frame_of(report), utf8=utf8 and not as_json)
    return json.dumps({**report, "text": text}) if as_json else text
