"""Readings of many clocks, epoch by epoch: RINEX clock, SP3, or a table with a column each."""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import numpy as np

from ..arrays import Floats
from .day_counts import in_seconds
from .files import Lines, display_name, read_lines
from .table import Block, Row, Table, gather

_CLOCK_RECORDS = ("AS ", "AR ")  # of satellites and of receivers
_OTHER_RECORDS = re.compile(r"(CR|DR|MS) |\s*[-+]?\d*\.\d|\s*$|```")  # or a record's second line
_BIAS = re.compile(r"[-+]?\d*\.\d+[EeDd][-+]\d\d")  # whole, which a cut file's last may not be
_SP3_START = re.compile(r"#[a-d][PV ]\s*\d{4}\s")
_SP3_OTHER = re.compile(r"[#+%V]|/\*|E[PV]|EOF|\s*$|```")
_SP3_NO_CLOCK_US = 999_999

_PAIRS = ("clock", "other", "offset_s", "sigma_s")

_ROUGHEST = 1e-4  # no oscillator's rate keeps changing by 100 ppm
_ROWS_KEPT = 100  # to judge a column by, where rows come singly
_COARSEST_S = 1e-3  # a column with no finer digit is a count, a flag or a temperature
_FARTHEST_S = 3600.0  # from the other clocks: a column beyond this is a date
_MOST_DATES = 2  # columns; more are clocks in another unit

_Record = tuple[int, dict[str, float]]  # its first line, and its values

log = logging.getLogger(__name__)


class ClockReadings:
    """Has `time_s` and the clocks that were read then, in seconds. It can be read once.

    A table that `has_pairs` has instead a row for each link: the texts `clock` and `other`, their
    `offset_s`, and perhaps its `sigma_s`.

    RINEX and SP3 epochs stay in the file's own time system, usually GPS time, and count from 1970.
    """

    def __init__(self, path: Path | str) -> None:
        name, lines = display_name(path), read_lines(path)
        start = list(islice(lines, 2))
        lines.put_back(start)
        self.has_link = self.has_pairs = False
        if any("RINEX VERSION / TYPE" in line for line in start):
            self._blocks = gather(name, _Rinex(name, lines).batches())
        elif any(map(_SP3_START.match, start)):
            self._blocks = gather(name, _Sp3(name, lines).batches())
        else:
            table = Table(path, ["time_s"], others=True, pairs=_PAIRS, lines=lines)
            self.has_link, self.has_pairs = table.has_link, table.has_pairs
            blocks = in_seconds(table.blocks())
            self._blocks = blocks if table.has_pairs else _only_clocks(blocks)
            if len(table.columns) < 2:
                raise ValueError(f"{name}: there is no column for a clock beside time_s")

    def blocks(self) -> Iterator[Block]:
        return self._blocks

    def __iter__(self) -> Iterator[Row]:
        for block in self._blocks:
            for row in block.rows():
                read = {k: v for k, v in row.values.items() if k == "time_s" or not math.isnan(v)}
                yield replace(row, values=read)


def _only_clocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """Less the columns that so far look like no clock's, where there are others that do."""
    fine: set[str] = set()
    passed_over: set[str] = set()
    recent: dict[str, Floats] = {}
    for block in blocks:
        read = {k: v[np.isfinite(v)] for k, v in block.values.items() if k != "time_s"}
        if not read:
            raise ValueError(
                f"{block.name}: there is no column of numbers beside time_s; "
                "a table of links needs clock, other and offset_s"
            )
        fine |= {k for k, v in read.items() if (np.abs(v - v.round(3)) > 1e-9 * _COARSEST_S).any()}
        sizes = {k: float(np.abs(v).max()) for k, v in read.items() if v.any()}  # 0 is a reference
        usual_s = min((size for k, size in sizes.items() if k in fine), default=math.inf)
        far = {k for k, size in sizes.items() if k in fine and size > 2 * usual_s + _FARTHEST_S}
        if len(far) > max(len(sizes) / 2, _MOST_DATES):
            raise ValueError(f"{block.name}: the clocks are hours apart: they must be in seconds")
        recent = {k: np.r_[recent.get(k, [])[-_ROWS_KEPT:], v] for k, v in block.values.items()}
        whys = _misbehaving(recent) | dict.fromkeys(far, "is hours from the rest")
        whys |= dict.fromkeys(sizes.keys() - fine, "has no digit below a millisecond")
        for column in sizes:
            if usual_s < math.inf and (why := whys.get(column)):
                if column not in passed_over:
                    log.warning("%s: column %r %s, so it is no clock", block.name, column, why)
                passed_over.add(column)
                del block.values[column]
        yield block


def _misbehaving(columns: dict[str, Floats]) -> dict[str, str]:
    """Those that move as no clock does, with the reason, where another moves as clocks do.

    One that mostly stands still would be foretold perfectly, and take much of the weight.
    """
    roughness = {}  # the usual change of the rate, where there is one
    for name, values in columns.items():
        read = np.isfinite(values)
        if name != "time_s" and read.sum() > 2 and values[read].any():
            steps_s = np.abs(np.diff(columns["time_s"][-len(values) :][read]))
            bends = np.abs(np.diff(np.diff(values[read]) / np.where(steps_s > 0, steps_s, np.nan)))
            still = np.ptp(values[read]) == 0 and abs(values[read][0]) > _COARSEST_S
            moves = bends[bends > 0]
            roughness[name] = math.inf if still else np.median(moves) if len(moves) else 0
    limit = max(_ROUGHEST, 1e3 * min(roughness.values(), default=0))
    whys = {True: "never changes", False: "moves as no oscillator does"}
    return {
        name: whys[bool(value == math.inf)] for name, value in roughness.items() if value > limit
    }


class _Epochs:
    """Gathers lines into epochs. One is complete when the next begins, or the file ends."""

    def __init__(self, name: str, lines: Lines) -> None:
        self._name, self._lines = name, lines
        self._line, self._values = 0, {"time_s": math.nan}

    def batches(self) -> Iterator[Iterator[_Record]]:
        while lines := self._lines.batch():
            self._lines.put_back(lines)
            yield self._arrived()
        yield self._rest()

    def _arrived(self) -> Iterator[_Record]:
        try:
            while self._lines.waiting:
                line, time_s = self._lines.number + 1, self._take(next(self._lines))
                if time_s is not None and time_s != self._values["time_s"]:
                    yield from self._rest()
                    self._line, self._values = line, {"time_s": time_s}
        except ValueError:
            yield from self._rest()
            raise

    def _rest(self) -> Iterator[_Record]:
        if self._line:
            yield self._line, self._values

    def _take(self, line: str) -> float | None:
        """Adds the line to the present epoch, or else gives the time of the one that it begins."""
        raise NotImplementedError

    @property
    def _place(self) -> str:
        return f"{self._name}, line {self._lines.number}"


class _Rinex(_Epochs):
    def __init__(self, name: str, lines: Lines) -> None:
        super().__init__(name, lines)
        self._date: list[str] = []
        self._skip_header()

    def _take(self, line: str) -> float | None:
        if not line.startswith(_CLOCK_RECORDS):
            if "RINEX VERSION / TYPE" in line:  # days that were joined into one file
                self._lines.put_back([line])
                self._skip_header()
            elif not _OTHER_RECORDS.match(line):
                raise ValueError(f"{self._place}: {line[:40]!r} is no clock record")
            return None
        fields = line.split()
        if len(fields) < 10 or not (bias := _BIAS.match(fields[9])):
            raise ValueError(f"{self._place}: the record has no complete clock bias")
        if fields[2:8] != self._date:
            self._date, time_s = fields[2:8], _time_s(fields[2:8], self._place)
            self._lines.put_back([line])  # to be added to the new epoch
            return time_s
        self._values[fields[1]] = float(bias[0].upper().replace("D", "E"))
        return None

    def _skip_header(self) -> None:
        for line in self._lines:
            if "RINEX VERSION / TYPE" in line and not re.match(r"\s*[\d.]+\s+C", line):
                raise ValueError(f"{self._place}: this RINEX file is not of the clock type")
            if "END OF HEADER" in line:
                return
        raise ValueError(f"{self._name}: the RINEX header has no END OF HEADER")


class _Sp3(_Epochs):
    def _take(self, line: str) -> float | None:
        if line.startswith("*"):
            return _time_s(line[1:].split(), self._place)
        if _SP3_OTHER.match(line):
            return None
        if not (line.startswith("P") and self._line):
            raise ValueError(f"{self._place}: {line[:40]!r} is no SP3 record")
        cell = line[46:60]
        if len(line.rstrip()) < 46 or not re.fullmatch(r" *(-?\d*\.\d{6})?", cell):
            raise ValueError(f"{self._place}: the record has no complete clock in columns 47 to 60")
        predicted = line[75:76] == "P"
        if cell.strip() and abs(float(cell)) < _SP3_NO_CLOCK_US and not predicted:
            system = line[1].replace(" ", "G")  # the first version had only GPS, and no letter
            self._values[system + line[2:4].replace(" ", "0")] = float(f"{cell}e-6")
        return None


def _time_s(date: list[str], place: str) -> float:
    with suppress(ValueError, OverflowError, IndexError):
        year, month, day, hour, minute = map(int, date[:5])
        if 0 <= float(date[5]) < 61:
            return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + float(date[5])
    raise ValueError(f"{place}: {' '.join(date)!r} is not a date and time")
