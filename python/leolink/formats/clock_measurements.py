"""Measurements of one clock's bias: a table, a u-blox or ptp4l log, or one column of phases."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from .day_counts import in_seconds
from .files import Lines, display_name, open_bytes, read_lines
from .ptp4l import Ptp4lLog, is_ptp4l
from .table import Block, Table, gather
from .ubx import clock_batches, is_ubx

STAMPS = ("ptp_t1_s", "ptp_t2_s", "ptp_t3_s", "ptp_t4_s")

_LINES_TO_TELL = 200
_LARGEST_PHASE_S = 1e4  # an hour's offset passes, and a watch crystal's 32,768 Hz does not
_DATA = re.compile(r'\s*"?[-+.]?\d')
_ONE_NUMBER = re.compile(r'\s*"?[-+]?[\d.]+(e[-+]?\d+)?"?\s*', re.IGNORECASE)
# Narrow, so that a time and a phase in two columns do not pass for one number.
_DECIMAL_COMMA = re.compile(r'\s*"?[-+]?(\d,\d+e[-+]?\d+|0,\d+)"?\s*', re.IGNORECASE)

log = logging.getLogger(__name__)


class ClockMeasurements:
    """Has `time_s`, and `gnss_s`, `ptp_s` or the STAMPS. It can be read once.

    A column of phases counts as GNSS, with a reading every `interval_s` from 0.
    """

    def __init__(
        self, path: Path | str, interval_s: float | None = None, needs_stamps: bool = False
    ) -> None:
        self.name, self.has_link = display_name(path), False
        with ExitStack() as stack:
            stream = stack.enter_context(open_bytes(path))
            lines, columns, phases = read_lines(path, stream), [], False
            if is_ubx(stream.peek(1 << 12)):
                blocks = gather(self.name, clock_batches(self.name, stream))
                self._blocks: Iterator[Block] = (replace(b, unit="message") for b in blocks)
            elif any(map(is_ptp4l, head := _head(lines))):
                self._blocks = gather(self.name, Ptp4lLog(self.name, lines).batches())
            elif phases := _is_column(head):
                self._blocks = self._phases(lines, len(head), interval_s)
            else:
                table = Table(path, ["time_s"], ["gnss_s", "ptp_s"], stamps=STAMPS, lines=lines)
                self._blocks, self.has_link, columns = (
                    in_seconds(table.blocks()),
                    table.has_link,
                    table.columns,
                )
            absent = [stamp for stamp in STAMPS if stamp not in columns]
            if absent and (len(absent) < len(STAMPS) or needs_stamps):
                raise ValueError(
                    f"{self.name}: PTP stamps need the columns {', '.join(absent)} too"
                )
            if len(columns) == 1:
                raise ValueError(f"{self.name}: there is no column gnss_s or ptp_s")
            if interval_s and not phases:
                raise ValueError(f"{self.name}: it has times of its own, so needs no --interval")
            self._open = stack.pop_all()

    def blocks(self) -> Iterator[Block]:
        with self._open:
            yield from self._blocks

    def _phases(self, lines: Lines, first: int, interval_s: float | None) -> Iterator[Block]:
        if not interval_s:
            log.info("%s: one column, taken as GNSS in seconds, every 1 s (--interval)", self.name)
        list(islice(lines, first - 1))
        lines = Lines(chain([[""] * (first - 2) + ["gnss_s"]], _with_gaps(lines)))
        lines.number = -(first == 1)  # so that the heading, which the file lacks, counts as no line
        count = 0
        for block in Table(self.name, ["gnss_s"], lines=lines).blocks():
            least = np.fmin.reduce(abs(block.values["gnss_s"]))
            if not count and least > _LARGEST_PHASE_S:
                raise ValueError(
                    f"{block.place(0)}: {least:.6g} is no phase in seconds. If these are hertz, "
                    "sum (frequency / nominal - 1) x interval to get the phases"
                )
            block.values["time_s"] = (count + np.arange(len(block))) * (interval_s or 1.0)
            count += len(block)
            yield block


def _with_gaps(lines: Lines) -> Iterator[list[str]]:
    """An empty line between phases is a missing one, unless the lines begin double-spaced."""
    empty = count = 0
    stride = 1  # lines for each phase
    while batch := lines.batch():
        filled = []
        for line in batch:
            if not line.strip(' \t",;'):
                empty += 1
                continue
            count += 1
            if (count, empty) == (2, 1):
                stride = 2
            elif not empty:
                stride = 1
            missing = empty // stride
            filled += ["nan"] * missing + [""] * (empty - missing)
            filled.append(
                line.replace(",", ".") if "," in line and _DECIMAL_COMMA.fullmatch(line) else line
            )
            empty = 0
        yield filled


def _head(lines: Lines) -> list[str]:
    """Up to the first line of data, which is all that a pipe may have yet. They are put back."""
    head = []
    for line in islice(lines, _LINES_TO_TELL):
        head.append(line)
        if _DATA.match(line) or is_ptp4l(line):
            break
    lines.put_back(head)
    return head


def _is_column(head: list[str]) -> bool:
    headings = [line for line in head[:-1] if not line.lstrip().startswith("#")]
    has_times = any(re.search(r"time[\s_(\[]*s\b", line, re.IGNORECASE) for line in headings)
    return (
        bool(head and (_ONE_NUMBER.fullmatch(head[-1]) or _DECIMAL_COMMA.fullmatch(head[-1])))
        and not has_times
    )
