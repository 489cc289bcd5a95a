"""The clock filter, its fit and the time scale, run over the blocks of a file."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..formats.table import LINK, Block
from .series import SCALE_COLUMNS, ClockSeries, ScaleSeries
from .time_scale import Epochs

WEIGHT_COLUMNS = ("time_s", "clock", "weight", "scale_s", "anomaly")

_NAMED_IN_SUMMARY = 5
_ROWS_TO_JUDGE = 10

log = logging.getLogger(__name__)


class Part(NamedTuple):
    """The rows of a block that belong to one link."""

    link: str
    rows: Ints
    values: dict[str, Floats]


def _parts(blocks: Iterable[Block], series: ClockSeries | ScaleSeries) -> Iterator[list[Part]]:
    """Each block by link, up to the first row whose time is bad. That then raises the error."""
    for block in blocks:
        by_link, time_s = defaultdict(list), block.values["time_s"]
        for row, link in enumerate(block.links):
            by_link[link].append(row)
        indices, end = {link: np.array(rows) for link, rows in by_link.items()}, len(block)
        for link, rows in indices.items():
            end = rows[series.links[link].in_order(time_s[rows]) :].min(initial=end)
        kept = ((link, rows[rows < end]) for link, rows in indices.items() if rows[0] < end)
        if end:
            yield [Part(k, r, {c: v[r] for c, v in block.values.items()}) for k, r in kept]
        if end < len(block):
            try:
                series.links[block.links[end]].admit(float(time_s[end]))
            except ValueError as error:
                raise ValueError(f"{block.place(end)}: {error}") from None


def _joined(parts: list[Part], results: list[dict[str, Any]]) -> dict[str, Any]:
    """The columns of all parts, in the order of their rows."""
    order = np.concatenate([part.rows for part in parts]).argsort(kind="stable")
    links = np.repeat(np.array([p.link for p in parts], object), [len(p.rows) for p in parts])
    columns = {key: np.concatenate([result[key] for result in results]) for key in results[0]}
    return {key: column[order] for key, column in columns.items()} | {LINK: links[order].tolist()}


def filter_blocks(blocks: Iterable[Block], series: ClockSeries) -> Iterator[dict[str, Any]]:
    """For each block the CLOCK_COLUMNS, `link`, and the readings `gnss_s` and `ptp_s`.

    A record that is plainly not of a clock's bias in seconds raises ValueError at its end.
    """
    rows = alarms = estimates = 0
    try:
        for parts in _parts(blocks, series):
            results = [series.run(part.link, part.values) for part in parts]
            for part, result in zip(parts, results, strict=True):
                none = np.full(len(part.rows), np.nan)
                result |= {key: part.values.get(key, none) for key in ("gnss_s", "ptp_s")}
            columns = _joined(parts, results)
            rows, alarms = rows + len(columns[LINK]), alarms + columns["alarm"].sum()
            estimates += np.isfinite(columns["bias_s"]).sum()
            yield columns
    finally:
        subjects = series.finish()
    if "units" in subjects or (rows >= _ROWS_TO_JUDGE and not estimates):
        raise ValueError(f"the {rows} rows do not hold a clock's bias in seconds")
    log.info("%d rows, with the alarm on in %d", rows, alarms)


def gnss_record(blocks: Iterable[Block]) -> tuple[Floats, Floats]:
    """The times and the GNSS readings of a file with one link."""
    blocks = [block for block in blocks if "gnss_s" in block.values]
    if len(links := {link for block in blocks for link in block.links}) > 1:
        raise ValueError(f"{blocks[0].name}: --fit takes one link, not {len(links)}")
    time_s, gnss_s = (np.hstack([[], *(b.values[c] for b in blocks)]) for c in ("time_s", "gnss_s"))
    return time_s, gnss_s


def scale_blocks(
    blocks: Iterable[Block], series: ScaleSeries
) -> Iterator[tuple[dict[str, Any], list[tuple[Part, Epochs]]]]:
    """For each block the SCALE_COLUMNS and `link`, and each link's details."""
    anomalies: Counter[str] = Counter()
    count = lonely = 0
    for parts in _parts(blocks, series):
        details, results = [(part, series.run(part.link, part.values)) for part in parts], []
        for part, epochs in details:
            counts = np.isfinite(epochs.weights).sum(axis=1), epochs.anomalies.sum(axis=1)
            cells = part.values["time_s"], *epochs[:3], *counts
            results.append(dict(zip(SCALE_COLUMNS, cells, strict=True)))
            anomalies.update(dict(zip(epochs.names, epochs.anomalies.sum(0).tolist(), strict=True)))
        columns = _joined(parts, results)
        count, lonely = count + len(columns[LINK]), lonely + (columns["clocks"] == 1).sum()
        yield columns, details
    worst = ", ".join(f"{name} {n}" for name, n in (+anomalies).most_common(_NAMED_IN_SUMMARY))
    log.info("%d epochs, %d anomalies%s", count, anomalies.total(), worst and f" (most: {worst})")
    if lonely > count / 2:
        log.warning("most rows have one clock only, and it takes two in a row to compare them")


def weight_columns(details: list[tuple[Part, Epochs]]) -> dict[str, Any]:
    """The WEIGHT_COLUMNS and `link`, with a row for each reading."""
    parts, results = [], []
    for part, epochs in details:
        rows, clocks = read = np.nonzero(np.isfinite(epochs.weights))
        names = np.array(epochs.names, object)[clocks]
        cells = part.values["time_s"][rows], names, *(field[read] for field in epochs[4:])
        results.append(dict(zip(WEIGHT_COLUMNS, cells, strict=True)))
        parts.append(part._replace(rows=part.rows[rows]))
    columns = _joined(parts, results)
    return columns | {"clock": columns["clock"].tolist()}
