"""A received frame with what is known about it, under the keys of `decode --json`."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..formats.ax25 import monitor_line
from ..formats.times import format_time

Report = dict[str, Any]


def frame_of(report: Report) -> bytes:
    return bytes.fromhex(report["hex"])


def format_report(report: Report, as_json: bool, utf8: bool = False) -> str:
    text = monitor_line(frame_of(report), utf8=utf8 and not as_json)
    return json.dumps({**report, "text": text}) if as_json else text


def is_binary(frame: bytes) -> bool:
    """Whether over a quarter of its monitor line would be bytes that cannot be shown."""
    text = monitor_line(frame, utf8=True)
    hidden = text.count("<0x")
    return 4 * hidden > len(text) - 5 * hidden


def hex_dump(frame: bytes) -> str:
    """Its addresses if it has any, its length, and then 16 bytes to a line."""
    addresses = re.match(r"[\w-]+>[\w,*-]+:", monitor_line(frame))
    lines = [f"{addresses[0] + ' ' if addresses else ''}{len(frame)} bytes"]
    for at in range(0, len(frame), 16):
        row = frame[at : at + 16]
        shown = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
        lines.append(f"  {at:04x}  {row.hex(' '):47}  {shown}")
    return "\n".join(lines)


def time_stamp(report: Report) -> str:
    """UTC if the start is known, and otherwise the place in the input."""
    return format_time(report["time_s"], 3) if "time_s" in report else f"{report['offset_s']:.3f} s"


def field_lines(fields: dict[str, Any], indent: str = "  ") -> Iterator[str]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield f"{indent}{name}:"
            yield from field_lines(value, indent + "  ")
        else:
            yield f"{indent}{name}: {json.dumps(value)}"
