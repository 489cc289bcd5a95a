"""Stitching the rows of a table, which may hold several links, and keeping their order."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records
from ..bindings import tdma as native
from ..formats.table import Block, Table
from .batch import BatchStitcher
from .model import PhaseModel, phase_rows
from .stitcher import Stitcher

COLUMNS = ("time_s", "burst", "phase_cycles", "sigma_cycles")
OPTIONS = {  # of the command, for each of a model's levels
    "h0": "h0",
    "hm2": "hm2",
    "rate_sigma_hz_per_s": "rate-sigma",
    "rate_walk_hz_per_s": "rate-walk",
    "jitter_cycles": "jitter",
}
Method = Stitcher | BatchStitcher

log = logging.getLogger(__name__)


class Stitched(NamedTuple):
    rows: Records  # as from a Stitcher
    links: list[str]  # for each row


def stitch_table(
    table: Table | Path | str, model: PhaseModel, method: Callable[[PhaseModel], Method] = Stitcher
) -> Iterator[Stitched]:
    """A result for each row of a CSV file, in their order. Gap rows come before their burst.

    Each link gets its own `method(model)`. A faulty row raises ValueError, after the results for
    the rows before it. A summary is logged at the end.
    """
    method(model)  # to complain before any output
    table = table if isinstance(table, Table) else Table(table, COLUMNS)
    return stitch_blocks(table.blocks(), lambda: method(model))


def stitch_blocks(blocks: Iterable[Block], new_method: Callable[[], Method]) -> Iterator[Stitched]:
    links: dict[str, _Series] = defaultdict(lambda: _Series(new_method()))
    fault = None
    try:
        for block in blocks:
            _deal(block, links)
            yield from _due(links, min(series.first_open_line for series in links.values()))
    except (OSError, ValueError) as error:
        fault = error
    for series in links.values():
        series.finish()
    yield from _due(links, math.inf)
    if fault:
        raise fault
    _summarise(links)


class _Series:
    """One link: gathers its rows into bursts, and holds their results until they are due."""

    def __init__(self, method: Method) -> None:
        self.method, self.tally, self.latest_s = method, Counter[str](), -math.inf
        self._open: Records = np.zeros(0, native.PHASE_ROW)  # the last burst, which may go on
        self._asked: Floats = np.zeros((2, 0))  # line and burst number of each unanswered row
        self._results: Records = np.zeros(0, native.STITCHED_ROW)
        self._lines: Floats = np.zeros(0)

    @property
    def first_open_line(self) -> float:
        return self._asked[0, 0] if self._asked.size else math.inf

    def add(self, rows: Records, lines: Ints) -> None:
        self._asked = np.concatenate([self._asked, [lines, rows["burst"]]], axis=1)
        self.latest_s, rows = rows["time_s"][-1], np.concatenate([self._open, rows])
        # A row without a number belongs to the burst before it, whose shift it need not share.
        numbered = ~np.isnan(rows["burst"])
        rows["phase_cycles"][~numbered] = np.nan
        rows["burst"] = rows["burst"][np.maximum.accumulate(numbered * np.arange(len(rows)))]
        last = np.flatnonzero(np.diff(rows["burst"], prepend=np.nan))[-1]
        self._open = rows[last:]
        if last:
            self._answer(self.method.push(rows[:last]))

    def finish(self) -> None:
        self._answer(self.method.push(self._open))
        self._answer(self.method.finish())

    def take(self, before_line: float) -> tuple[Records, Floats]:
        count = np.searchsorted(self._lines, before_line)
        due = self._results[:count], self._lines[:count]
        self._results, self._lines = self._results[count:], self._lines[count:]
        return due

    def _answer(self, results: Records) -> None:
        own = ~results["in_gap"]
        known = np.flatnonzero(own & np.isfinite(results["burst"] + results["phase_cycles"]))
        firsts = results[known[np.diff(results["burst"][known], prepend=np.nan) != 0]]
        self.tally.update(
            bursts=len(firsts), wild=firsts["wild"].sum(), misfits=np.sum(firsts["misfit"] > 1)
        )
        self.tally["arcs"] = firsts["arc"].max(initial=self.tally["arcs"] - 1) + 1

        lines, numbers = self._asked[:, np.cumsum(own) - own]
        results["burst"] = np.where(own, numbers, np.nan)
        self._asked = self._asked[:, np.count_nonzero(own) :]
        self._results = np.concatenate([self._results, results]) if self._lines.size else results
        self._lines = np.concatenate([self._lines, lines])


def _deal(block: Block, links: dict[str, _Series]) -> None:
    """Give each link its rows, up to the first faulty one."""
    rows, lines = phase_rows(*(block.values[name] for name in COLUMNS)), np.asarray(block.lines)
    codes = {link: code for code, link in enumerate(dict.fromkeys(block.links))}
    owners = np.zeros(len(block), int)
    if len(codes) > 1:
        owners[:] = [codes[link] for link in block.links]
    shares = {link: np.flatnonzero(owners == code) for link, code in codes.items()}
    end, cause = len(block), ""
    for link, share in shares.items():
        if fault := native.first_fault(rows.take(share), links[link].latest_s):
            end, cause = min((end, cause), (share[fault[0]], fault[1]))
    for link, share in shares.items():
        if len(good := share[share < end]):
            links[link].add(rows.take(good), lines[good])
    if cause:
        raise ValueError(f"{block.place(end)}: {cause}")


def _due(links: dict[str, _Series], before_line: float) -> Iterator[Stitched]:
    parts = {link: series.take(before_line) for link, series in links.items()}
    parts = {link: part for link, part in parts.items() if len(part[0])}
    links_of_rows = [*chain(*([link] * len(rows) for link, (rows, _) in parts.items()))]
    if len(parts) == 1:
        yield Stitched(next(iter(parts.values()))[0], links_of_rows)
    elif parts:
        rows, lines = map(np.concatenate, zip(*parts.values(), strict=True))
        order = np.argsort(lines, kind="stable")
        yield Stitched(rows.take(order), [links_of_rows[i] for i in order.tolist()])


def _summarise(links: dict[str, _Series]) -> None:
    total = sum((series.tally for series in links.values()), Counter[str]())
    bursts, arcs = total["bursts"], total["arcs"]
    if not bursts:
        log.warning("no burst with a phase was found")
        return
    for link, series in links.items():
        given, fitted = series.method.model._levels(), series.method.fitted_model()._levels()
        if new := [f"--{OPTIONS[k]} {fitted[k]:.2g}" for k in OPTIONS if fitted[k] != given[k]]:
            log.info("fitted%s: %s", link and f" to {link}", " ".join(new))
    plurals = "s" * int(bursts != 1), "s" * int(arcs != 1)
    log.info("%d burst%s in %d arc%s, %d wild", bursts, plurals[0], arcs, plurals[1], total["wild"])
    if total["misfits"] > bursts / 2:
        log.warning("the phases are noisier than their sigmas, --h0 and --hm2 allow")
    if total["wild"] > 2 + bursts / 10:
        log.warning(
            "many bursts are wild, so do not trust the rest: the noise levels or the bursts' "
            "format may be wrong, or I and Q swapped"
        )
    if arcs > bursts / 2 > 2 * len(links):
        log.warning(
            "few bursts could be joined: the clocks are too noisy for these gaps, or the slope "
            "in a burst and --frequency-sigma leave the frequency open"
        )
