"""The time scale of links as the block and the command use it: readings in, epochs out."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..formats.table import Block
from .link_scale import LinkEpoch, LinkTimeScale, first_fault
from .series import Series

OFFSET_COLUMNS = ("time_s", "clock", "offset_s", "sigma_s", "anomaly", "part")
RESIDUAL_COLUMNS = ("time_s", "clock", "other", "residual_s", "outlier", "faulty")

_MOST_READINGS = 1_000_000  # of one epoch, should time stand still
_MOST_NAMED = 10

log = logging.getLogger(__name__)


class Readings(NamedTuple):
    """Some or all of the links at one time."""

    time_s: float
    clocks: list[str]
    others: list[str]
    offsets_s: Floats
    sigmas_s: Floats


class LinkSeries:
    """Gathers readings of one time. An epoch is complete when a later one begins, or on `flush`."""

    def __init__(self, nu: float | None) -> None:
        self._series = Series(lambda: LinkTimeScale(nu), 0.0)
        self._scale = self._series.estimator
        self._waiting: list[Readings] = []

    def take(self, readings: Readings) -> list[tuple[Readings, LinkEpoch]]:
        if fault := first_fault(*readings[1:]):
            raise ValueError(fault[1])
        done = []
        if not self._waiting or readings.time_s != self._waiting[0].time_s:
            scale = self._series.admit(readings.time_s)
            done, self._scale = self.flush(), scale
        elif len(self._waiting) >= _MOST_READINGS:
            raise ValueError(f"time_s must rise, but stays at {readings.time_s}")
        self._waiting.append(readings)
        return done

    def flush(self) -> list[tuple[Readings, LinkEpoch]]:
        if not self._waiting:
            return []
        times_s, clocks, others, offsets_s, sigmas_s = zip(*self._waiting, strict=True)
        whole = Readings(
            times_s[0],
            [*chain(*clocks)],
            [*chain(*others)],
            np.hstack(offsets_s),
            np.hstack(sigmas_s),
        )
        self._waiting = []
        return [(whole, self._scale.step(*whole))]


def _epochs(blocks: Iterable[Block], series: LinkSeries) -> Iterator[tuple[Readings, LinkEpoch]]:
    """The epochs before a bad row are delivered before the error is raised."""
    try:
        for block in blocks:
            time_s, offsets_s = block.values["time_s"], block.values["offset_s"]
            sigmas_s = block.values.get("sigma_s", np.full(len(block), np.nan))
            columns: tuple[Any, ...] = (
                block.texts["clock"],
                block.texts["other"],
                offsets_s,
                sigmas_s,
            )
            edges = {0, *(1 + np.flatnonzero(time_s[1:] != time_s[:-1])).tolist(), len(block)}
            if fault := first_fault(*columns):
                edges.add(fault[0])
            for first, end in pairwise(sorted(edges)):
                try:
                    yield from series.take(
                        Readings(float(time_s[first]), *(c[first:end] for c in columns))
                    )
                except ValueError as error:
                    raise ValueError(f"{block.place(first)}: {error}") from None
    except ValueError:
        yield from series.flush()
        raise
    yield from series.flush()


def link_epochs(blocks: Iterable[Block], series: LinkSeries) -> Iterator[dict[str, dict[str, Any]]]:
    """For each epoch of a table, the columns by "clock" and by "link". It ends with a summary."""
    tally: Counter[str] = Counter()
    jumps: Counter[str] = Counter()
    faults: Counter[str] = Counter()
    for readings, epoch in _epochs(blocks, series):
        pairs = list(compress(zip(readings.clocks, readings.others, strict=True), epoch.faulty))
        faults.update(" to ".join(sorted(pair)) for pair in pairs)
        jumps.update(compress(epoch.names, epoch.anomalies))
        loops = (
            len(readings.clocks) - epoch.outliers.sum() - len(epoch.names) + epoch.parts.max() + 1
        )
        tally.update(epochs=1, readings=len(readings.clocks), outliers=epoch.outliers.sum())
        tally.update(split=int((epoch.parts == 1).sum() > 1), loops=int(loops > 0))
        by_clock = np.full(len(epoch.names), epoch.time_s), epoch.names, *epoch[2:6]
        times_s = np.full(len(readings.clocks), epoch.time_s)
        by_link = times_s, readings.clocks, readings.others, *epoch[-3:]
        yield {
            "clock": dict(
                zip(OFFSET_COLUMNS, by_clock, strict=True),
                weight=epoch.weights,
                scale_s=epoch.scales_s,
            ),
            "link": dict(zip(RESIDUAL_COLUMNS, by_link, strict=True)),
        }
    log.info(
        "%(epochs)d epochs, %(readings)d readings, %(outliers)d of them outliers",
        {k: tally[k] for k in ("epochs", "readings", "outliers")},
    )
    for kind, counts in ("links at fault", faults), ("clocks with anomalies", jumps):
        if counts:
            named = ", ".join(f"{name} ({n})" for name, n in counts.most_common(_MOST_NAMED))
            log.info("%s (epochs): %s%s", kind, named, ", ..." * (len(counts) > _MOST_NAMED))
    if tally["split"]:
        log.warning(
            "the network was split in %d epochs: each part kept its own time", tally["split"]
        )
    if tally["loops"] < tally["epochs"] / 2:
        log.warning(
            "most epochs have no loop of links at one time_s: a bad link passes for a bad clock"
        )
