"""Range and Doppler measurements: CSV, strf's .dat, or the lines of `leolink decode --json`."""

import json
import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from .day_counts import in_seconds
from .files import Lines, display_name, read_lines
from .table import Block, Table

UNIX_EPOCH_MJD = 40_587
FIRST_DATE_S = 1e8  # a time before 1973 counts from the start of a recording
ECHO = "+"  # in an strf link, between the site that receives and the radar that it hears reflected

_OBSERVED = ("doppler_mps", "doppler_hz", "frequency_hz", "range_m")
_SIGMAS = ("doppler_sigma_mps", "doppler_sigma_hz", "frequency_sigma_hz", "range_sigma_m")
KEYS = ("time_s", *_OBSERVED, *_SIGMAS, "predicted_doppler_hz")
_OFFSET = "carrier_offset_hz"  # from the middle of the band: it serves where there is no Doppler
STATE = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps")  # of the satellite, Earth-fixed
PHASE = "phase_cycles"
_FRAME_KEYS = ("time_s", "doppler_hz", "doppler_sigma_hz", "frequency_hz")
_STRF_KEYS = ("time_s", "frequency_hz", "strength")
_STRF_START = re.compile(r"\s*(\d{5}([.,]\d*)?|\d[.,]\d+[eE]\+?0*4)\s+[\d.,eE+]+(\s+\S+){0,5}\s*")
_JSON_START = re.compile(r"\s*{")
_HEADER = re.compile(r"time[\s_(\[/]*s\b", re.IGNORECASE)
_LINES_TO_TELL = 5

# Headings of published tables, such as `Measured Doppler/Hz`, and the columns that they are.
_HEADINGS = {
    re.compile(rf'(?<![^,;\t"])\s*{pattern}\s*(?![^,;\t"])', re.IGNORECASE): column
    for pattern, column in [
        ("time ?/ ?s", "time_s"),
        ("satellite([ _]number)?", "link"),
        ("(measured )?doppler ?/ ?hz", "doppler_hz"),
        ("predicted doppler ?/ ?hz", "predicted_doppler_hz"),
        ("sat[ _]position[ _]([xyz]) ?/ ?m", r"\1_m"),
        (r"sat[ _]velocity[ _]([xyz]) ?/ ?\(?m/s\)?", r"v\1_mps"),
    ]
}

_LONGEST_STEP_DAYS = 0.005  # within a pass
_FASTEST_SWEEP = 1e-4  # of the carrier each second: 30 km/s^2, where a pass has 0.2 at most
_CARRIERS = {"frequency_hz": 1e6, "doppler_mps": 3e8, "doppler_hz": 1e9}  # where none is given

log = logging.getLogger(__name__)


class MeasurementFile:
    """Iterating gives the rows in blocks, once. Each has `time_s`, and the file's other columns.

    The link of an strf line is its site, and its `strength` is kept too. Times that are not dates
    count from `start_s`. `more` names further columns that a table may have.
    """

    def __init__(self, path: Path | str, start_s: float = 0.0, more: Sequence[str] = ()) -> None:
        self.name, self._start_s = display_name(path), start_s
        lines = read_lines(path)
        first = _telling_line(lines)
        self.is_strf = self.has_link = bool(_STRF_START.fullmatch(first))
        if self.is_strf:
            self._blocks = self._parsed(lines, _STRF_KEYS, _strf_row)
        elif _JSON_START.match(first):
            self._blocks = self._with_doppler(self._parsed(lines, _FRAME_KEYS, _frame_row))
        else:
            table = Table(path, KEYS[:1], (*KEYS[1:], _OFFSET, *more), lines=lines, rename=_renamed)
            if not set(table.columns) & {*_OBSERVED, _OFFSET, PHASE}:
                raise ValueError(f"{self.name}: no column among {', '.join(_OBSERVED)}")
            self.has_link = table.has_link
            self._blocks = (
                table.blocks() if start_s else in_seconds(table.blocks(), _too_fast_for_seconds)
            )

    def __iter__(self) -> Iterator[Block]:
        for block in self._blocks:
            if (offset_hz := block.values.pop(_OFFSET, None)) is not None:
                block.values.setdefault("doppler_hz", offset_hz)
            time_s = block.values["time_s"]
            faulty = ~np.isfinite(time_s) | ((time_s > 1e9) & bool(self._start_s))
            time_s += self._start_s
            if faulty.any():
                bad = int(faulty.argmax())
                if bad:
                    values = {key: column[:bad] for key, column in block.values.items()}
                    yield Block(self.name, block.lines[:bad], block.links[:bad], values)
                if math.isfinite(time_s[bad]):
                    cause = "the time is a date already, so leave out --start"
                    raise ValueError(f"{block.place(bad)}: {cause}")
                raise ValueError(f"{block.place(bad)}: there is no time_s")
            yield block

    def _parsed(
        self, lines: Lines, keys: Iterable[str], parse: Callable[[str], tuple[str, list[float]]]
    ) -> Iterator[Block]:
        while batch := lines.batch():
            numbers, rows, failure = [], [], None
            for number, line in enumerate(batch, lines.number - len(batch) + 1):
                try:
                    if _has_content(line):
                        rows.append(parse(line))
                        numbers.append(number)
                except ValueError as error:
                    failure = ValueError(f"{self.name}, line {number}: {error}")
                    break
            if rows:
                links, cells = zip(*rows, strict=True)
                values = dict(zip(keys, np.array(cells).T, strict=True))
                yield Block(self.name, numbers, list(links), values)
            if failure:
                raise failure

    def _with_doppler(self, blocks: Iterable[Block]) -> Iterator[Block]:
        measured = False
        for block in blocks:
            columns = block.values["doppler_hz"], block.values["frequency_hz"]
            measured = measured or bool(np.isfinite(columns).any())
            yield block
        if not measured:
            raise ValueError(f"{self.name}: no frame has doppler_hz, which only IQ input gives")


def _too_fast_for_seconds(head: list[Block]) -> bool:
    """Whether the first rows are within a pass if they count days, and impossible if seconds."""
    rows = [row for block in head for _, row in zip(range(50), block.rows(), strict=False)]
    own = [row.values for row in rows if row.link == rows[0].link]
    for key, carrier in _CARRIERS.items():
        pairs = np.array([(values["time_s"], values.get(key, math.nan)) for values in own])
        time, value = pairs[np.isfinite(pairs).all(axis=1)].T
        if len(time) > 1 and 0 < np.median(abs(np.diff(time))) < _LONGEST_STEP_DAYS:
            sweep = abs(np.diff(value)).sum() / abs(np.diff(time)).sum()
            return bool(sweep / max(carrier, abs(value[0])) > _FASTEST_SWEEP)
    return False


def _telling_line(lines: Lines) -> str:
    """The first that shows the kind of file, which a damaged one may not. All are put back."""
    head, telling, count, patience = [], "", 0, _LINES_TO_TELL
    for line in lines:
        head.append(line)
        if _STRF_START.fullmatch(line) or _JSON_START.match(line):
            telling = line
        count += _has_content(line)
        patience = 1 if _HEADER.search(line) else patience  # a table on a pipe must not wait
        if telling or count >= patience:
            break
    lines.put_back(head)
    return telling


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _renamed(line: str) -> str:
    """With the project's names, if this is a header that has `Time/s`."""
    if next(iter(_HEADINGS)).search(line):
        for heading, column in _HEADINGS.items():
            line = heading.sub(column, line)
    return line


def _strf_row(line: str) -> tuple[str, list[float]]:
    """MJD, frequency, strength, site, a radar's site or 0, and the point's place in a picture."""
    cells = line.replace(",", ".").split()
    try:
        mjd, frequency_hz, strength = map(float, [*cells, "nan"][:3])
    except ValueError:
        mjd = math.nan
    if not 1e4 < mjd < 1e5:
        raise ValueError(f"{line.strip()[:60]!r} is not MJD, frequency, strength and site")
    sites = cells[3:4] + [cell for cell in cells[4:5] if cell.isdecimal() and int(cell)]
    return ECHO.join(sites), [round((mjd - UNIX_EPOCH_MJD) * 86_400, 4), frequency_hz, strength]


def _frame_row(line: str) -> tuple[str, list[float]]:
    try:
        frame = json.loads(line, parse_int=float)
    except (ValueError, RecursionError):
        frame = None
    if not isinstance(frame, dict):
        raise ValueError("this is not one JSON object, as `decode --json` prints them")
    values = {key: frame[key] for key in (*_FRAME_KEYS, "offset_s") if frame.get(key) is not None}
    for key, value in values.items():
        if not isinstance(value, float):
            raise ValueError(f"{key} is {str(value)[:40]!r}, which is not a number")
    values.setdefault("time_s", values.get("offset_s", math.nan))
    return "", [values.get(key, math.nan) for key in _FRAME_KEYS]
