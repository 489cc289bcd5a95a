"""Stitching the rows of a table, which may hold several links, and keeping their order."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records
from ..bindings import tdma as native
from ..formats.table import Block, Table
from ..links import Links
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

_LINKS_TOLD = 20  # whose fitted levels are printed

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
    total, fault = Counter[str](), None
    closed: list[tuple[str, _Series]] = []  # that still hold results

    def close(link: str, series: _Series) -> None:
        series.finish()
        total.update(series.tally, links=1)
        closed.append((link, series))
        if series.tally["bursts"] and total["links"] <= _LINKS_TOLD:
            _tell_fit(link, series.method)

    links = Links[_Series](lambda _: _Series(new_method()), close)
    try:
        for block in blocks:
            _deal(block, links)
            open_line = min(series.first_open_line for series in links.open.values())
            yield from _due([*closed, *links.open.items()], open_line)
            closed[:] = [(link, series) for link, series in closed if series.holds_results]
    except (OSError, ValueError) as error:
        fault = error
    links.close()
    yield from _due(closed, math.inf)
    if fault:
        raise fault
    _summarise(total)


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

    @property
    def holds_results(self) -> bool:
        return bool(self._lines.size)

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


def _deal(block: Block, links: Links[_Series]) -> None:
    """Give each link its rows, up to the first faulty one."""
    rows, told = phase_rows(*(block.values[name] for name in COLUMNS)), block.lines
    # NumPy would take a range number by number.
    lines = np.arange(told.start, told.stop) if isinstance(told, range) else np.asarray(told)
    codes = {link: code for code, link in enumerate(dict.fromkeys(block.links))}
    owners = np.zeros(len(block), int)
    if len(codes) > 1:
        owners[:] = [codes[link] for link in block.links]
    order = np.argsort(owners, kind="stable")
    shares = dict(zip(codes, np.split(order, np.bincount(owners).cumsum()), strict=False))
    end, cause = len(block), ""
    for link, share in shares.items():
        if fault := native.first_fault(rows.take(share), links[link].latest_s):
            end, cause = min((end, cause), (share[fault[0]], fault[1]))
    for link, share in shares.items():
        if len(good := share[share < end]):
            links[link].add(rows.take(good), lines[good])
    if cause:
        raise ValueError(f"{block.place(end)}: {cause}")


def _due(links: list[tuple[str, _Series]], before_line: float) -> Iterator[Stitched]:
    taken = ((link, series.take(before_line)) for link, series in links if series.holds_results)
    parts = [(link, part) for link, part in taken if len(part[0])]
    links_of_rows = [*chain(*([link] * len(rows) for link, (rows, _) in parts))]
    if len(parts) == 1:
        yield Stitched(parts[0][1][0], links_of_rows)
    elif parts:
        rows, lines = map(np.concatenate, zip(*(part for _, part in parts), strict=True))
        order = np.argsort(lines, kind="stable")
        yield Stitched(rows.take(order), [links_of_rows[i] for i in order.tolist()])


def _tell_fit(link: str, method: Method) -> None:
    given, fitted = method.model._levels(), method.fitted_model()._levels()
    if new := [f"--{OPTIONS[k]} {fitted[k]:.2g}" for k in OPTIONS if fitted[k] != given[k]]:
        log.info("fitted%s: %s", link and f" to {link}", " ".join(new))


def _summarise(total: Counter[str]) -> None:
    bursts, arcs = total["bursts"], total["arcs"]
    if not bursts:
        log.warning("no burst with a phase was found")
        return
    plurals = "s" * int(bursts != 1), "s" * int(arcs != 1)
    log.info("%d burst%s in %d arc%s, %d wild", bursts, plurals[0], arcs, plurals[1], total["wild"])
    if total["misfits"] > bursts / 2:
        log.warning("the phases are noisier than their sigmas, --h0 and --hm2 allow")
    if total["wild"] > 2 + bursts / 10:
        log.warning(
            "many bursts are wild, so do not trust the rest: the noise levels or the bursts' "
            "format may be wrong"
        )
    if arcs > bursts / 2 > 2 * total["links"]:
        log.warning(
            "few bursts could be joined: the clocks are too noisy for these gaps, or the slope "
            "in a burst and --frequency-sigma leave the frequency open"
        )
