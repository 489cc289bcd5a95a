"""The clock filter, its fit and the time scale, run over files."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import compress
from typing import Any

import numpy as np

from ..arrays import Floats
from ..formats.clock_readings import ClockReadings
from ..formats.table import Row, Table
from .series import STAMPS, ClockSeries, ScaleSeries
from .time_scale import Epoch

_FITTED = "time_s", "gnss_s"
_NAMED_IN_SUMMARY = 5

log = logging.getLogger(__name__)


def open_measurements(path: str, needs_stamps: bool = False) -> Table:
    table = Table(path, ["time_s"], ["gnss_s", "ptp_s"], stamps=STAMPS)
    absent = [stamp for stamp in STAMPS if stamp not in table.columns]
    if absent and (len(absent) < len(STAMPS) or needs_stamps):
        raise ValueError(f"{table.name}: PTP stamps need the columns {', '.join(absent)} too")
    if len(table.columns) < 2:
        raise ValueError(f"{table.name}: there is no column gnss_s or ptp_s")
    return table


def filter_table(table: Table, make: Callable[[float], ClockSeries]) -> Iterator[tuple[Row, Any]]:
    """Each row with its estimate. `make` is given the first time."""
    series, rows, alarms = None, 0, 0.0
    for row in table:
        try:
            series = series or make(row.values["time_s"])
            estimate = series.take(row.link, row.values)
        except ValueError as error:
            raise ValueError(f"{row.place}: {error}") from None
        rows, alarms = rows + 1, alarms + estimate["alarm"]
        yield row, estimate
    log.info("%d rows, with the alarm on in %d", rows, alarms)


def gnss_record(table: Table) -> tuple[Floats, Floats]:
    """The times and the GNSS readings of a table with one link."""
    blocks = list(table.blocks())
    if len(links := {link for block in blocks for link in block.links}) > 1:
        raise ValueError(f"{table.name}: --fit takes one link, not {len(links)}")
    time_s, gnss_s = (np.hstack([[], *(b.values.get(c, []) for b in blocks)]) for c in _FITTED)
    return time_s[: len(gnss_s)], gnss_s


def scale_table(readings: ClockReadings, series: ScaleSeries) -> Iterator[tuple[Row, Any, Epoch]]:
    anomalies: Counter[str] = Counter()
    epochs = lonely = 0
    for row in readings:
        try:
            estimate, epoch = series.take(row.link, row.values)
        except ValueError as error:
            raise ValueError(f"{row.place}: {error}") from None
        epochs, lonely = epochs + 1, lonely + (estimate["clocks"] == 1)
        if estimate["anomalies"]:
            anomalies.update(compress(epoch.names, epoch.anomalies))
        yield row, estimate, epoch
    worst = ", ".join(f"{name} {count}" for name, count in anomalies.most_common(_NAMED_IN_SUMMARY))
    log.info("%d epochs, %d anomalies%s", epochs, anomalies.total(), worst and f" (most: {worst})")
    if lonely > epochs / 2:
        log.warning("most rows have one clock only, and it takes two in a row to compare them")
