"""Range and Doppler measurements: CSV, strf's .dat, or the lines of `leolink decode --json`."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from .files import display_name, read_lines
from .table import Row, Table

UNIX_EPOCH_MJD = 40_587

_OBSERVED = ("doppler_mps", "doppler_hz", "frequency_hz", "range_m")
_FURTHER = ("doppler_sigma_mps", "doppler_sigma_hz", "range_sigma_m", "predicted_doppler_hz")
_FRAME_KEYS = ("time_s", "offset_s", "doppler_hz", "doppler_sigma_hz", "frequency_hz")
_STRF_START = re.compile(r"\s*(\d{5}([.,]\d*)?|\d[.,]\d+[eE]\+?0*4)\s+[\d.,eE+]+(\s+\S+){0,3}\s*")

# Headings of published tables, such as `Measured Doppler/Hz`, and the columns that they are.
_HEADINGS = {
    re.compile(rf'(?<![^,;\t"])\s*{pattern}\s*(?![^,;\t"])', re.IGNORECASE): column
    for pattern, column in [
        ("time ?/ ?s", "time_s"),
        ("satellite([ _]number)?", "link"),
        ("(measured )?doppler ?/ ?hz", "doppler_hz"),
        ("predicted doppler ?/ ?hz", "predicted_doppler_hz"),
    ]
}


class MeasurementFile:
    """Iterating gives the rows, once. Each has `time_s`, and the columns that the file has.

    The link of an strf line is its site, and its `strength` is kept too.
    """

    def __init__(self, path: Path | str) -> None:
        self.name = display_name(path)
        lines, head = read_lines(path), []
        for line in lines:
            head.append(line)
            if _has_content(line):
                break
        first = head[-1] if head else ""
        lines.put_back(head)
        self.is_strf = self.has_link = bool(_STRF_START.fullmatch(first))
        self._rows: Iterator[Row]
        if self.is_strf:
            self._rows = (_strf_row(*line) for line in self._placed(lines))
        elif first.lstrip().startswith("{"):
            self._rows = self._frames(lines)
        else:
            table = Table(path, ["time_s"], _OBSERVED + _FURTHER, lines=lines, rename=_renamed)
            if not set(table.columns) & set(_OBSERVED):
                raise ValueError(f"{self.name}: no column among {', '.join(_OBSERVED)}")
            self.has_link = table.has_link
            self._rows = iter(table)

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    def _placed(self, lines: Iterable[str]) -> Iterator[tuple[str, str]]:
        for number, line in enumerate(lines, 1):
            if _has_content(line):
                yield f"{self.name}, line {number}", line

    def _frames(self, lines: Iterable[str]) -> Iterator[Row]:
        measured = False
        for place, line in self._placed(lines):
            row = _frame_row(place, line)
            measured = measured or any(key in row.values for key in _OBSERVED)
            yield row
        if not measured:
            raise ValueError(f"{self.name}: no frame has doppler_hz, which only IQ input gives")


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _renamed(line: str) -> str:
    """With the project's names, if it is a header that has `Time/s`."""
    if next(iter(_HEADINGS)).search(line):
        for heading, column in _HEADINGS.items():
            line = heading.sub(column, line)
    return line


def _strf_row(place: str, line: str) -> Row:
    cells = line.replace(",", ".").split()
    try:
        mjd, frequency_hz, strength = map(float, [*cells, "nan"][:3])
    except ValueError:
        mjd = math.nan
    if not 1e4 < mjd < 1e5:
        raise ValueError(f"{place}: {line.strip()[:60]!r} is not MJD, frequency, strength and site")
    time_s = round((mjd - UNIX_EPOCH_MJD) * 86_400, 4)
    values = {"time_s": time_s, "frequency_hz": frequency_hz, "strength": strength}
    return Row(place, cells[3] if len(cells) > 3 else "", values)


def _frame_row(place: str, line: str) -> Row:
    try:
        frame = json.loads(line, parse_int=float)
    except (ValueError, RecursionError):
        frame = None
    if not isinstance(frame, dict):
        raise ValueError(f"{place}: this is not one JSON object, as `decode --json` prints them")
    values = {key: frame[key] for key in _FRAME_KEYS if frame.get(key) is not None}
    for key, value in values.items():
        if not isinstance(value, float):
            raise ValueError(f"{place}: {key} is {str(value)[:40]!r}, which is not a number")
    values.setdefault("time_s", values.get("offset_s", math.nan))
    return Row(place, "", values)
