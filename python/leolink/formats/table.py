"""CSV tables with a header, read and written one row at a time."""

import csv
import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from .files import display_name, read_lines
from .times import parse_time

LINK = "link"  # the one column of text: it names the series that a row belongs to

_DELIMITERS = ",;\t|"
_LINES_BEFORE_HEADER = 20  # room for a title
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Row:
    place: str  # the file and the line, for messages
    link: str
    values: dict[str, float]  # NaN for an empty cell


def column_key(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().lower())


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


class Table:
    """A table of numbers. Iterating over it gives its rows, once.

    Headings match whatever their case. Columns that were not asked for are passed over with a
    warning, or with `others` are read under their own headings. `time_s` may also be ISO 8601.
    """

    def __init__(
        self,
        path: Path | str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        others: bool = False,
        lines: Iterable[str] | None = None,
    ) -> None:
        """`lines` stands in for the file where the caller has begun to read it."""
        self.name = display_name(path)
        self._lines = enumerate(read_lines(path) if lines is None else lines, 1)
        number, headings = self._find_header(required)
        self._width = len(headings)
        self._indices: dict[str, int] = {}
        known = {*required, *optional, LINK}
        for index, heading in enumerate(headings):
            column = column_key(heading) if column_key(heading) in known else heading.strip()
            if column in self._indices:
                raise ValueError(f"{self.name}, line {number}: column {column!r} stands twice")
            if column in known or (column and others):
                self._indices[column] = index
            elif column:
                log.warning("%s, line %d: unknown column %r is not used", self.name, number, column)
        self._link = self._indices.pop(LINK, None)
        self.columns = list(self._indices)
        self.has_link = self._link is not None

    def __iter__(self) -> Iterator[Row]:
        for number, line in self._lines:
            if not line.strip(_DELIMITERS + ' "') or line.lstrip().startswith("#"):
                continue
            place = f"{self.name}, line {number}"
            cells = split(line, self._delimiter)
            if any(cell.strip() for cell in cells[self._width :]):
                raise ValueError(f"{place}: {len(cells)} cells under {self._width} headings")
            cells += [""] * (self._width - len(cells))
            values = {c: self._number(cells[i], c, place) for c, i in self._indices.items()}
            yield Row(place, "" if self._link is None else cells[self._link].strip(), values)

    def _find_header(self, required: Sequence[str]) -> tuple[int, list[str]]:
        nearest: tuple[int, list[str], list[str]] | None = None
        for number, line in self._lines:
            for self._delimiter in _DELIMITERS + " ":
                headings = split(line.lstrip("# "), self._delimiter)
                missing = [c for c in required if c not in map(column_key, headings)]
                if not missing:
                    return number, headings
                if headings and any(headings) and (not nearest or len(missing) < len(nearest[2])):
                    nearest = number, headings, missing
            if number > _LINES_BEFORE_HEADER and not line.startswith("#"):
                break
        if nearest is None:
            raise ValueError(f"{self.name}: empty, where columns {', '.join(required)} are needed")
        number, headings, missing = nearest
        raise ValueError(
            f"{self.name}, line {number}: no column {', '.join(missing)} "
            f"among {', '.join(headings)[:200]!r}"
        )

    def _number(self, cell: str, column: str, place: str) -> float:
        # Spreadsheets separate by something else where the comma is the decimal mark.
        text = cell if self._delimiter == "," else cell.replace(",", ".")
        try:
            return float(text)
        except ValueError:
            if text.strip().lower() in _MISSING:
                return math.nan
        try:
            if column == "time_s":
                return parse_time(text)
        except ValueError:
            pass
        raise ValueError(f"{place}: {column} is {cell.strip()[:40]!r}, which is not a number")


class TableWriter:
    """Writes the header, then rows. Floats keep every digit, and NaN is an empty cell."""

    def __init__(self, stream: TextIO, columns: Sequence[str]) -> None:
        self._columns = columns
        self._writer = csv.writer(stream, lineterminator="\n")
        self._writer.writerow(columns)

    def write(self, row: Mapping[str, object]) -> None:
        cells = (row[column] for column in self._columns)
        self._writer.writerow(["" if cell != cell else cell for cell in cells])
