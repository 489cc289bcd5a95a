"""CSV tables with a header, read and written one row at a time."""

import csv
import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TextIO

from .files import display_name, read_lines
from .times import parse_time

LINK = "link"  # the one column of text: it names the series that a row belongs to

_DELIMITERS = ",;\t| "
_LINES_BEFORE_HEADER = 20  # room for a title
_LINES_IN_A_ROW = 20  # a quoted cell may hold line breaks
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_FAILED_FORMULA = re.compile(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL)!)")
_RULE = re.compile(r"```\w*|[-=:|+ ]*---[-=:|+ ]*")  # Markdown's fence, or a line under the header
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,.' ])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d+)?")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Row:
    place: str  # the file and the line, for messages
    link: str
    values: dict[str, float]  # NaN for an empty cell


class _Header(NamedTuple):
    line: int
    delimiter: str
    headings: list[str]
    missing: list[str]  # of the required columns


def column_key(heading: str) -> str:
    """`Time (s)`, `time-s` and `TIME_S` are all `time_s`."""
    return re.sub(r"[\s_()\[\]-]+", "_", heading.lower().replace("m/s", "mps")).strip("_")


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    line = line.strip() if delimiter == " " else line
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell of absurd length
        return [line]


def _is_filler(line: str) -> bool:
    text = line.strip()
    if text.startswith("#"):
        return not _FAILED_FORMULA.match(text)
    return not text.strip(_DELIMITERS + '"') or bool(_RULE.fullmatch(text))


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
        stamps: Sequence[str] = (),
        lines: Iterable[str] | None = None,
    ) -> None:
        """`lines` stands in for the file where the caller has begun to read it.

        `stamps` are optional columns of times with more digits than a float holds. In each row
        they are counted from the first of them.
        """
        self.name = display_name(path)
        self._lines: Iterator[tuple[int, str]]
        self._lines = enumerate(read_lines(path) if lines is None else lines, 1)
        number, self._delimiter, headings, _ = self._find_header(required)
        self._width = len(headings)
        self._indices: dict[str, int] = {}
        known = {*required, *optional, *stamps, LINK}
        for index, heading in enumerate(headings):
            column = column_key(heading) if column_key(heading) in known else heading.strip()
            if column in self._indices:
                raise ValueError(f"{self.name}, line {number}: column {column!r} stands twice")
            if column in known or (column and others):
                self._indices[column] = index
            elif column:
                log.warning("%s, line %d: unknown column %r is not used", self.name, number, column)
        self._link = self._indices.pop(LINK, None)
        self._stamps = [column for column in stamps if column in self._indices]
        self._decimal_mark = "." if self._delimiter == "," else ""  # empty until a cell shows it
        self._assumed_marks: set[str] = set()
        self.columns = list(self._indices)
        self.has_link = self._link is not None

    def __iter__(self) -> Iterator[Row]:
        first = True
        for number, line in self._lines:
            if _is_filler(line):
                continue
            place = f"{self.name}, line {number}"
            cells = self._cells(line, place)
            if not (first and self._are_units(cells)):
                values = {c: self._number(cells[i], c, place) for c, i in self._indices.items()}
                if self._stamps:
                    self._count_from_first_stamp(values, cells)
                yield Row(place, "" if self._link is None else cells[self._link].strip(), values)
            first = False

    def _find_header(self, required: Sequence[str]) -> _Header:
        """The line above the data that has the columns. Prose about them may come before it."""
        best: _Header | None = None
        for number, line in self._lines:
            header = min(
                (self._as_header(number, line, delimiter, required) for delimiter in _DELIMITERS),
                key=lambda header: len(header.missing),
            )
            if best and not best.missing:
                if not header.missing and (best.delimiter == " " or not _is_filler(line)):
                    best = header
                elif not _is_filler(line):
                    self._lines = chain([(number, line)], self._lines)
                    break
            elif any(header.headings) and (not best or len(header.missing) < len(best.missing)):
                best = header
            elif number > _LINES_BEFORE_HEADER and not _is_filler(line):
                break
        if best is None:
            raise ValueError(f"{self.name}: empty, where columns {', '.join(required)} are needed")
        if best.missing:
            raise ValueError(
                f"{self.name}, line {best.line}: no column {', '.join(best.missing)} "
                f"among {', '.join(best.headings)[:200]!r}"
            )
        return best

    @staticmethod
    def _as_header(number: int, line: str, delimiter: str, required: Sequence[str]) -> _Header:
        headings = split(line.lstrip("# "), delimiter)
        keys = set(map(column_key, headings))
        return _Header(number, delimiter, headings, [c for c in required if c not in keys])

    def _cells(self, line: str, place: str) -> list[str]:
        if line.count('"') % 2 and re.search(rf'(^|[{self._delimiter}]) *"', line):
            line = self._with_rest_of_cell(line, place)
        cells = split(line, self._delimiter)
        if len(cells) == self._width:
            return cells
        # Between spaces there is no telling which cell was left out.
        if self._delimiter == " " or any(cell.strip() for cell in cells[self._width :]):
            raise ValueError(f"{place}: {len(cells)} cells under {self._width} headings")
        return cells + [""] * (self._width - len(cells))

    def _with_rest_of_cell(self, line: str, place: str) -> str:
        for _, (_, more) in zip(range(_LINES_IN_A_ROW), self._lines, strict=False):
            line += "\n" + more
            if more.count('"') % 2:
                return line
        raise ValueError(f"{place}: a quotation mark is not closed")

    def _are_units(self, cells: list[str]) -> bool:
        """Is this a second line of the header, with `s` or `(s)` under `time_s`?"""
        units = {column: column_key(cells[index]) for column, index in self._indices.items()}
        return any(units.values()) and all(
            not unit or column.endswith(f"_{unit}") or ("_" not in column and unit == "s")
            for column, unit in units.items()
        )

    def _number(self, cell: str, column: str, place: str) -> float:
        if self._decimal_mark == "." or ("." not in cell and "," not in cell):
            try:
                return float(cell)
            except ValueError:
                pass
        text = cell.strip()
        if text.lower() in _MISSING:
            return math.nan
        if _FAILED_FORMULA.fullmatch(text):
            log.warning("%s: %s is %s, which counts as an empty cell", place, column, text)
            return math.nan
        complaint = f"{place}: {column} is {text[:40]!r}"
        plain = _without_grouping(text)
        try:
            value = float(plain.replace(",", "."))
        except ValueError:
            if column != "time_s":
                raise ValueError(f"{complaint}, which is not a number") from None
            with suppress(ValueError):
                return parse_time(re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text))
            raise ValueError(
                f"{complaint}, which is not a number or a time such as 2024-10-28T07:00:00"
            ) from None
        if "," in plain or "." in plain:
            self._check_mark(plain, complaint)
        return value

    def _check_mark(self, number: str, complaint: str) -> None:
        """`1.002` is a thousand and two where other cells have a decimal comma: do not guess."""
        mark = "," if "," in number else "."
        if _GROUPED.fullmatch(number):
            self._assumed_marks.add(mark)
        else:
            self._decimal_mark = self._decimal_mark or mark
        if len({*self._assumed_marks, self._decimal_mark or mark}) > 1:
            raise ValueError(
                f"{complaint}, and the table has both points and commas in its numbers; "
                "save them without thousands separators"
            )

    def _count_from_first_stamp(self, values: dict[str, float], cells: list[str]) -> None:
        exact = {
            column: Decimal(_without_grouping(cells[self._indices[column]]).replace(",", "."))
            for column in self._stamps
            if math.isfinite(values[column])
        }
        origin = next(iter(exact.values()), 0)
        values.update({column: float(stamp - origin) for column, stamp in exact.items()})


def _without_grouping(cell: str) -> str:
    """Drop thousands separators, unless the one mark of `1,002` could be the decimal mark."""
    text = cell.strip()
    match = _GROUPED.fullmatch(text)
    if not match or (match["rest"] or "x")[0] == match["mark"]:
        return text
    ambiguous = match["mark"] in ",." and text.count(",") + text.count(".") == 1
    return text if ambiguous else text.replace(match["mark"], "")


class TableWriter:
    """Writes the header, then rows. Floats keep every digit, and NaN is an empty cell."""

    def __init__(self, stream: TextIO, columns: Sequence[str]) -> None:
        self._columns = columns
        self._writer = csv.writer(stream, lineterminator="\n")
        self._writer.writerow(columns)

    def write(self, row: Mapping[str, object]) -> None:
        cells = (row[column] for column in self._columns)
        self._writer.writerow(["" if cell != cell else cell for cell in cells])
