"""Readings of many clocks, epoch by epoch: a RINEX clock file, or a table with a column each."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path

from .files import display_name, read_lines
from .table import Row, Table

_CLOCK_RECORDS = ("AS ", "AR ")  # of satellites and of receivers
_OTHER_RECORDS = re.compile(r"(CR|DR|MS) |\s*[-+]?\d*\.\d|\s*$|```")  # or a record's second line
_BIAS = re.compile(r"[-+]?\d*\.\d+[EeDd][-+]\d\d")  # whole, which a cut file's last may not be


class ClockReadings:
    """Each row has `time_s` and the clocks that were read then, in seconds.

    RINEX epochs stay in the file's own time system, usually GPS time, and count from 1970.
    """

    def __init__(self, path: Path | str) -> None:
        name, lines = display_name(path), read_lines(path)
        start = list(islice(lines, 2))
        lines.put_back(start)
        self.has_link = False
        self._rows: Iterable[Row]
        if any("RINEX VERSION / TYPE" in line for line in start):
            numbered = enumerate(lines, 1)
            _skip_header(name, numbered)
            self._rows = _epochs(name, numbered)
        else:
            self._rows = table = Table(path, ["time_s"], others=True, lines=lines)
            self.has_link = table.has_link
            if len(table.columns) < 2:
                raise ValueError(f"{name}: there is no column for a clock beside time_s")

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)


def _skip_header(name: str, lines: Iterator[tuple[int, str]]) -> None:
    for number, line in lines:
        if "RINEX VERSION / TYPE" in line and not re.match(r"\s*[\d.]+\s+C", line):
            raise ValueError(f"{name}, line {number}: this RINEX file is not of the clock type")
        if "END OF HEADER" in line:
            return
    raise ValueError(f"{name}: the RINEX header has no END OF HEADER")


def _epochs(name: str, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
    row, date = None, []
    try:
        for number, line in lines:
            if not line.startswith(_CLOCK_RECORDS):
                if "RINEX VERSION / TYPE" in line:  # days that were joined into one file
                    _skip_header(name, chain([(number, line)], lines))
                elif not _OTHER_RECORDS.match(line):
                    raise ValueError(f"{name}, line {number}: {line[:40]!r} is no clock record")
                continue
            fields = line.split()
            if len(fields) < 10 or not (bias := _BIAS.match(fields[9])):
                raise ValueError(f"{name}, line {number}: the record has no complete clock bias")
            if row is None or fields[2:8] != date:
                date, place = fields[2:8], f"{name}, line {number}"
                time_s = _time_s(date, place)
                if row is None or time_s != row.values["time_s"]:
                    if row:
                        yield row
                    row = Row(place, "", {"time_s": time_s})
            row.values[fields[1]] = float(bias[0].upper().replace("D", "E"))
    except ValueError:
        if row:
            yield row
        raise
    if row:
        yield row


def _time_s(date: list[str], place: str) -> float:
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute = map(int, date[:5])
        if 0 <= float(date[5]) < 61:
            return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + float(date[5])
    raise ValueError(f"{place}: {' '.join(date)!r} is not a date and time")
