"""Stitching the rows of a table, which may hold several links, and keeping their order."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from ..arrays import Records
from ..bindings import tdma as native
from ..formats.table import Row
from .model import RowError

Result = dict[str, Any]


class Method(Protocol):
    def push(self, rows: Records) -> Records: ...
    def finish(self) -> Records: ...


def as_results(rows: Records) -> Iterator[Result]:
    names = rows.dtype.names or ()
    return (dict(zip(names, values, strict=True)) for values in rows.tolist())


class _Series:
    """One link: gathers its rows into bursts, and holds their results until they are wanted."""

    def __init__(self, method: Method) -> None:
        self.results: deque[Result] = deque()
        self._method = method
        self._rows: list[tuple[float, ...]] = []
        self._places: list[str] = []
        self._number = math.nan

    def add(self, row: Row) -> None:
        values = row.values
        number, phase_cycles = values["burst"], values["phase_cycles"]
        if math.isnan(number):  # a phase is of no use without its burst
            phase_cycles = math.nan
        elif number != self._number:
            self.close_burst()
            self._number = number
        self._rows.append((values["time_s"], self._number, phase_cycles, values["sigma_cycles"]))
        self._places.append(row.place)

    def close_burst(self) -> None:
        rows, places = np.array(self._rows, native.PHASE_ROW), self._places
        self._rows, self._places = [], []
        try:
            self.results.extend(as_results(self._method.push(rows)))
        except RowError as error:
            self.results.extend(as_results(self._method.push(rows[: error.index])))
            raise ValueError(f"{places[error.index]}: {error.cause}") from None

    def finish(self) -> None:
        self.results.extend(as_results(self._method.finish()))


def stitch_table(rows: Iterable[Row], new_method: Callable[[], Method]) -> Iterator[Result]:
    """A result for each row, in their order, with its `link`. Gap rows come before their burst.

    A faulty row raises ValueError, after the results for the rows before it.
    """
    links: dict[str, _Series] = defaultdict(lambda: _Series(new_method()))
    waiting: deque[tuple[str, float]] = deque()

    def due(at_end: bool) -> Iterator[Result]:
        while waiting and (at_end or links[waiting[0][0]].results):
            link, number = waiting.popleft()
            while results := links[link].results:
                result = results.popleft()
                result.update(link=link, burst=math.nan if result["in_gap"] else number)
                yield result
                if not result["in_gap"]:
                    break

    faults = []
    try:
        for row in rows:
            links[row.link].add(row)
            waiting.append((row.link, row.values["burst"]))
            yield from due(at_end=False)
    except (OSError, ValueError) as error:
        faults.append(error)
    for series in links.values():
        try:
            series.close_burst()
        except ValueError as error:
            faults.insert(0, error)
        series.finish()
    yield from due(at_end=True)
    if faults:
        raise faults[0]
