"""Where frames go. Each is handed to the system at once, so a kill loses none."""

import logging
import sys
from pathlib import Path

from ..formats.files import errors_naming
from ..formats.kiss import kiss_frame
from .reports import Report, field_lines, format_report, frame_of, hex_dump, is_binary, time_stamp

log = logging.getLogger(__name__)


def print_report(
    report: Report, as_json: bool, prefix: str = "", *, as_hex: bool = False, stamped: bool = False
) -> None:
    """A terminal gets a binary frame as a hex dump with its time, unasked."""
    utf8 = sys.stdout.isatty() and sys.stdout.encoding.lower() == "utf-8"
    text = format_report(report, as_json, utf8)
    if not as_json:
        unreadable = sys.stdout.isatty() and is_binary(frame_of(report))
        text = hex_dump(frame_of(report)) if as_hex or unreadable else text
        stamp = f"{time_stamp(report)} " if stamped or unreadable else ""
        fields = (line for packet in report.get("telemetry", []) for line in field_lines(packet))
        text = "\n".join([prefix + stamp + text, *fields])
    with errors_naming("standard output"):
        print(text, flush=True)


def write(path: Path, data: bytes, mode: str = "ab") -> None:
    """Append, unless told otherwise. An error names the file."""
    with errors_naming(path), path.open(mode) as file:
        file.write(data)


class KissFile:
    """Appends frames, each after its time stamp."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._warned = False
        write(path, b"")

    def write(self, report: Report) -> None:
        if "time_s" not in report and not self._warned:
            self._warned = True
            log.warning("%s gets no time stamps for input without a time: give --start", self._path)
        write(self._path, kiss_frame(frame_of(report), report.get("time_s")))
