"""Tracking blocks of rows that may hold several links, and keeping the order of the rows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..formats.table import Block
from ..links import Links
from .records import Estimate, Measurement, measured_columns
from .tracker import BadRow, Tracker

# A link has stopped once it has missed this many turns. Its last rows then go out with less lag.
_MISSED_TURNS = 10
_FEW_LINKS = 50  # with more, each is put away between its rows

_MEASURED, _ESTIMATED = len(Measurement._fields), len(Estimate._fields)


class Tracked(NamedTuple):
    """Rows that follow each other, by column."""

    links: list[str]
    measured: dict[str, Floats]  # the fields of Measurement, and `strength`
    estimated: dict[str, Floats]  # the fields of Estimate


@dataclass
class _Link:
    tracker: Tracker
    owed: list[int] = field(default_factory=list)  # the rows whose estimates it still holds back
    last: int = -1
    turn: int = 1  # the most rows from one of its own to the next


class _Queue:
    """The rows from the first that has no estimate yet. They are numbered from the file's start."""

    def __init__(self) -> None:
        self.first = 0
        self.links: list[str] = []
        self.measured: Floats = np.zeros((0, _MEASURED + 1))
        self.estimated: Floats = np.zeros((0, _ESTIMATED))

    def add(self, block: Block, carrier_hz: float) -> None:
        columns = *measured_columns(block.values, carrier_hz), block.values.get("strength", np.nan)
        self.measured = np.vstack([self.measured, np.column_stack(np.broadcast_arrays(*columns))])
        self.estimated = np.vstack([self.estimated, np.full((len(block), _ESTIMATED), np.nan)])
        self.links += block.links

    def fill(self, link: _Link, estimates: Floats) -> None:
        if count := len(estimates):
            self.estimated[np.subtract(link.owed[:count], self.first)] = estimates
            del link.owed[:count]

    def release(self, link: _Link) -> None:
        if link.owed:
            self.fill(link, np.array(link.tracker.finish()))

    def ready(self, start: int = 0) -> int:
        """How many rows at the front have their estimates, given that `start` of them do."""
        while len(ahead := self.estimated[start : start + 4096, 0]):
            if (missing := np.isnan(ahead)).any():
                return start + int(missing.argmax())
            start += len(ahead)
        return start

    def take(self, count: int) -> Iterator[Tracked]:
        if count:
            links, self.links = self.links[:count], self.links[count:]
            measured, self.measured = np.split(self.measured, [count])
            estimated, self.estimated = np.split(self.estimated, [count])
            self.first += count
            yield Tracked(
                links,
                dict(zip([*Measurement._fields, "strength"], measured.T, strict=True)),
                dict(zip(Estimate._fields, estimated.T, strict=True)),
            )


def track_in_order(
    blocks: Iterable[Block], carrier_hz: float, new: Callable[[Block, int], Tracker]
) -> Iterator[Tracked]:
    """`new(block, index)` makes the tracker for a link's first row.

    A bad row raises ValueError, after the estimates of the rows before it.
    """
    queue = _Queue()
    links = Links[_Link](lambda _: _Link(new(block, rows[0])), lambda _, link: queue.release(link))
    try:
        for block in blocks:
            start = len(queue.links)
            queue.add(block, carrier_hz)
            by_link, faults = defaultdict(list), {}
            for index, name in enumerate(block.links):
                by_link[name].append(index)
            for name, rows in by_link.items():
                try:
                    _advance(queue, link := links[name], np.add(rows, start))
                    if len(links.open) > _FEW_LINKS:
                        link.tracker.put_away()
                except ValueError as error:
                    faults[rows[error.index if isinstance(error, BadRow) else 0]] = error
            if faults:
                raise ValueError(f"{block.place(min(faults))}: {faults[min(faults)]}")

            count, end = queue.ready(), queue.first + len(queue.links)
            while count < len(queue.links):
                slowest = links.open[queue.links[count]]
                if end - slowest.last <= _MISSED_TURNS * max(slowest.turn, len(links.open)):
                    break
                queue.release(slowest)
                count = queue.ready(count)
            yield from queue.take(count)
    except (ValueError, OSError, KeyboardInterrupt):
        links.close()
        yield from queue.take(queue.ready())
        raise
    links.close()
    yield from queue.take(queue.ready())


def _advance(queue: _Queue, link: _Link, rows: Ints) -> None:
    numbers = (rows + queue.first).tolist()
    if link.last >= 0:
        link.turn = max(link.turn, numbers[0] - link.last)
    link.owed += numbers
    link.last = numbers[-1]
    estimates, fault = link.tracker.update_rows(queue.measured[rows, :_MEASURED])
    queue.fill(link, estimates)
    if fault:
        raise fault
