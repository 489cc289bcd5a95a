"""CSV tables with a header, read and written in blocks or row by row."""

import csv
import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..bindings.table import format_rows, parse_columns
from .files import Lines, display_name, read_lines
from .times import parse_time

LINK = "link"  # a column of text: it names the series that a row belongs to

_DELIMITERS = ",;\t| "
_LINES_BEFORE_HEADER = 20  # room for a title
_LINES_IN_A_ROW = 20  # a quoted cell may hold line breaks
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_FAILED_FORMULA = re.compile(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL)!)")
_RULE = re.compile(r"```\w*|[-=:|+ ]*---[-=:|+ ]*")  # Markdown's fence, or a line under the header
_NUMERIC = re.compile(r"[-+]?([\d.,' ]+(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_FORMULA = re.compile(r"\s*([=@]|[-+](?![\d.]+(e[-+]?\d+)?$).)", re.DOTALL)
_CONTROL = re.compile("[\0-\t\v-\x1f\x7f-\x9f]")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,.' ])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d+)?")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Row:
    place: str  # the file and the line, for messages
    link: str
    values: dict[str, float]  # NaN for an empty cell


@dataclass(frozen=True)
class Block:
    """One or more rows that follow each other, by column."""

    name: str  # of the file
    lines: Sequence[int]
    links: list[str]
    values: dict[str, Floats]  # NaN for an empty cell
    unit: str = "line"  # what `lines` counts
    texts: dict[str, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, index: int) -> str:
        return f"{self.name}, {self.unit} {self.lines[index]}"

    def rows(self) -> Iterator[Row]:
        columns = (column.tolist() for column in self.values.values())
        for index, (link, *cells) in enumerate(zip(self.links, *columns, strict=True)):
            yield Row(self.place(index), link, dict(zip(self.values, cells, strict=True)))


def gather(name: str, batches: Iterable[Iterable[tuple[int, dict[str, float]]]]) -> Iterator[Block]:
    """A block from each batch of records of another format, each with its line and its values.

    The records before an error are delivered before it is raised.
    """
    for batch in batches:
        records: list[tuple[int, dict[str, float]]] = []
        failure = None
        try:
            records.extend(batch)
        except ValueError as error:
            failure = error
        if records:
            lines, rows = zip(*records, strict=True)
            keys = dict.fromkeys(chain.from_iterable(rows))
            values = {key: np.array([row.get(key, math.nan) for row in rows]) for key in keys}
            yield Block(name, lines, [""] * len(rows), values)
        if failure:
            raise failure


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
    """A table of numbers. It can be read once: by `blocks`, or by iterating over its rows.

    Headings match whatever their case. Columns that were not asked for are passed over with a
    warning, or with `others` are read under their own headings, unless they begin with text.
    `time_s` may also be ISO 8601.
    """

    def __init__(
        self,
        path: Path | str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        others: bool = False,
        stamps: Sequence[str] = (),
        pairs: Sequence[str] = (),
        lines: Iterable[str] | None = None,
        rename: Callable[[str], str] = str,
    ) -> None:
        """`lines` stands in for the file where the caller has begun to read it. Only the
        `Lines` of `read_lines` give blocks of more than a row: `put_back` what was looked at.
        `rename` rewrites each line that may be the header.

        `stamps` are optional columns of times with more digits than a float holds. In each row
        they are counted from the first of them.

        `pairs` are the columns of another layout, which is read in place of the `others` if the
        table has the first three. The first two are names.
        """
        self.name = display_name(path)
        lines = read_lines(path) if lines is None else lines
        self._lines = lines if isinstance(lines, Lines) else Lines([line] for line in lines)
        self._begun = False  # has a row or a line of units been read?
        number, self._delimiter, headings, _ = self._find_header(required, rename)
        self._width = len(headings)
        self._indices: dict[str, int] = {}
        self.has_pairs = bool(pairs) and set(pairs[:3]) <= set(map(column_key, headings))
        known = {*required, *optional, *stamps, LINK}
        if self.has_pairs:
            known, others = {*required, *pairs}, False
        for index, heading in enumerate(headings):
            column = column_key(heading) if column_key(heading) in known else heading.strip()
            if column in self._indices:
                raise ValueError(f"{self.name}, line {number}: column {column!r} stands twice")
            if column in known or (column and others):
                self._indices[column] = index
            elif column:
                log.warning("%s, line %d: unknown column %r is not used", self.name, number, column)
        self._unproven = self._indices.keys() - known  # these have not yet shown a number
        self._link = self._indices.pop(LINK, None)
        self._texts = {column: self._indices.pop(column) for column in pairs[: 2 * self.has_pairs]}
        self._stamps = [column for column in stamps if column in self._indices]
        self._decimal_mark = "." if self._delimiter == "," else ""  # empty until a cell shows it
        self._assumed_marks: set[str] = set()
        self.columns = list(self._indices)
        self.has_link = self._link is not None

    def __iter__(self) -> Iterator[Row]:
        for block in self.blocks():
            yield from block.rows()

    def blocks(self) -> Iterator[Block]:
        """Some thousand rows at a time, or from a pipe as many as have arrived.

        The rows before a bad one are delivered before the error is raised.
        """
        while lines := self._lines.batch():
            if block := self._plain_block(lines):
                yield block
            else:
                self._lines.put_back(lines)
                yield from self._untidy_block()

    def _plain_block(self, lines: list[str]) -> Block | None:
        """The fast way, if every line has all of its cells, and they need no interpreting."""
        delimiter, width = self._delimiter, self._width
        if delimiter == " ":
            lines = [" ".join(line.split()) for line in lines]
        text = delimiter.join(lines)
        if '"' in text or "#" in text or (self._decimal_mark != "." and "." in text):
            return None
        numbers = parse_columns(lines, delimiter, width, list(self._indices.values()))
        if numbers is None or np.isnan(numbers).all(axis=0).any():  # perhaps no row at all
            return None
        values = dict(zip(self._indices, numbers, strict=True))
        for row in np.flatnonzero(np.isfinite([values[c] for c in self._stamps]).any(axis=0)):
            stamps = {column: values[column][row] for column in self._stamps}
            self._count_from_first_stamp(stamps, lines[row].split(delimiter))
            for column, stamp in stamps.items():
                values[column][row] = stamp
        cells = text.split(delimiter) if self.has_link or self._texts else []
        texts = {c: list(map(str.strip, cells[i::width])) for c, i in self._texts.items()}
        links = [""] * len(lines)
        if self._link is not None:
            links = list(map(str.strip, cells[self._link :: width]))
        self._unproven -= {c for c in self._unproven if not np.isnan(values[c]).all()}
        self._begun, end = True, self._lines.number + 1
        return Block(self.name, range(end - len(lines), end), links, values, texts=texts)

    def _untidy_block(self) -> Iterator[Block]:
        """Cell by cell, to the end of what has arrived."""
        numbers, links, rows, failure = [], [], [], None
        texts: dict[str, list[str]] = {column: [] for column in self._texts}
        try:
            while self._lines.waiting:
                if _is_filler(line := next(self._lines)):
                    continue
                number = self._lines.number
                place = f"{self.name}, line {number}"
                cells = self._cells(line, place)
                if self._begun or not self._are_units(cells):
                    self._drop_remarks(cells, place)
                    values = {c: self._number(cells[i], c, place) for c, i in self._indices.items()}
                    if self._stamps:
                        self._count_from_first_stamp(values, cells)
                    numbers.append(number)
                    links.append("" if self._link is None else cells[self._link].strip())
                    rows.append(values)
                    for column, index in self._texts.items():
                        texts[column].append(cells[index].strip())
                self._begun = True
        except ValueError as error:
            failure = error
        if rows:
            columns = {c: np.array([row[c] for row in rows]) for c in self._indices}
            yield Block(self.name, numbers, links, columns, texts=texts)
        if failure:
            raise failure

    def _drop_remarks(self, cells: list[str], place: str) -> None:
        for column in sorted(self._unproven):
            text = cells[self._indices[column]].strip()
            if text.lower() in _MISSING or _FAILED_FORMULA.fullmatch(text):
                continue
            self._unproven.remove(column)
            if not _NUMERIC.fullmatch(text):
                log.warning(
                    "%s: column %r holds text, %r, and is not used", place, column, text[:40]
                )
                del self._indices[column]

    def _find_header(self, required: Sequence[str], rename: Callable[[str], str]) -> _Header:
        """The line above the data that has the columns. Prose about them may come before it."""
        best: _Header | None = None
        for line in self._lines:
            number, renamed = self._lines.number, rename(line)
            header = min(
                (self._as_header(number, renamed, mark, required) for mark in _DELIMITERS),
                key=lambda header: len(header.missing),
            )
            if best and not best.missing:
                if not header.missing and (best.delimiter == " " or not _is_filler(line)):
                    best = header
                elif not _is_filler(line):
                    self._lines.put_back([line])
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
        for more in islice(self._lines, _LINES_IN_A_ROW):
            line += "\n" + more
            if more.count('"') % 2:
                return line
        raise ValueError(f"{place}: a quotation mark is not closed")

    def _are_units(self, cells: list[str]) -> bool:
        """Is this a second line of the header, with `s` or `(s)` under `time_s`?"""
        units = {column: column_key(cells[index]) for column, index in self._indices.items()}
        return any(cells[index].strip() for index in self._indices.values()) and all(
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
    """Writes the header, then rows. Floats keep every digit, and NaN is an empty cell.

    Text that a spreadsheet would take for a formula gets an apostrophe before it, and control
    characters are spelt out.
    """

    def __init__(self, stream: TextIO, columns: Sequence[str]) -> None:
        self._stream, self._columns = stream, columns
        self._writer = csv.writer(stream, lineterminator="\n")
        self._writer.writerow(map(_harmless, columns))

    def write(self, row: Mapping[str, object]) -> None:
        cells = (row[column] for column in self._columns)
        cells = (_harmless(cell) if isinstance(cell, str) else cell for cell in cells)
        self._writer.writerow(["" if cell != cell else cell for cell in cells])

    def write_block(self, block: Mapping[str, NDArray[Any] | list[str]]) -> None:
        """Many rows: for each column an array of numbers or a list of texts. True is written 1.

        The stream is flushed, so that rows which came singly through a pipe go on at once.
        """
        columns = [block[column] for column in self._columns]
        self._stream.write(format_rows([_quoted(c) if isinstance(c, list) else c for c in columns]))
        self._stream.flush()


def plain_text(text: str) -> str:
    """Without the control characters that a terminal would act on. Line breaks stay."""
    return _CONTROL.sub(lambda match: f"<0x{ord(match[0]):02x}>", text)


def _harmless(text: str) -> str:
    return "'" * bool(_FORMULA.match(text)) + plain_text(text)


def _quoted(texts: list[str]) -> list[str]:
    changed = {}
    for text in filter(re.compile(r"[^\w.]").search, set(texts)):
        cell = _harmless(text)
        if re.search('[,"\n]', cell):
            cell = '"' + cell.replace('"', '""') + '"'
        if cell != text:
            changed[text] = cell
    return [changed.get(text, text) for text in texts] if changed else texts
