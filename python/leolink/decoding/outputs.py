"""Where frames go. Each is handed to the system at once, so a kill loses none."""

import logging
import sys
from pathlib import Path

from ..formats.files import errors_naming
from ..formats.kiss import kiss_frame
from .reports import Report, format_report, frame_of

log = logging.getLogger(__name__)


def print_report(report: Report, as_json: bool, prefix: str = "") -> None:
    utf8 = sys.stdout.isatty() and sys.stdout.encoding.lower() == "utf-8"
    with errors_naming("standard output"):
        print(("" if as_json else prefix) + format_report(report, as_json, utf8), flush=True)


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
