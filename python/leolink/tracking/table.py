"""Tracking the rows of a table, which may hold several links, and keeping their order."""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..formats.table import Row
from ..links import Links
from .records import Estimate, Measurement
from .tracker import Tracker

log = logging.getLogger(__name__)


class Tracked(NamedTuple):
    row: Row
    measurement: Measurement
    estimate: Estimate
    learned: bool  # whether the noise levels came from the data


def dated(rows: Iterable[Row], start_s: float) -> Iterator[Row]:
    for row in rows:
        if not math.isfinite(row.values["time_s"]):
            raise ValueError(f"{row.place}: there is no time_s")
        if start_s and row.values["time_s"] > 1e9:
            raise ValueError(f"{row.place}: the time is a date already, so leave out --start")
        row.values["time_s"] += start_s
        yield row


def up_to_first_doppler(rows: Iterator[Row]) -> list[Row]:
    """Read on until a row shows the carrier, or that none is needed."""
    head = []
    for row in rows:
        head.append(row)
        if "doppler_mps" in row.values or _has(row, "doppler_hz", "frequency_hz"):
            break
        if _has(row, "range_m") and not row.values.keys() & {"doppler_hz", "frequency_hz"}:
            break
    return head


def _has(row: Row, *columns: str) -> bool:
    return any(math.isfinite(row.values.get(column, math.nan)) for column in columns)


def carrier_of(row: Row) -> float | None:
    if not _has(row, "doppler_hz", "frequency_hz"):
        return None
    frequency_hz = row.values.get("frequency_hz", math.nan)
    if not frequency_hz > 1e6:
        unit = "" if _has(row, "doppler_hz") else f"; if {frequency_hz:g} is in MHz, give it in Hz"
        raise ValueError(f"{row.place}: Doppler in Hz needs --carrier{unit}")
    known = _has(row, "doppler_hz")
    carrier_hz = (
        round(frequency_hz - row.values["doppler_hz"]) if known else round(frequency_hz, -3)
    )
    log.info("Doppler is counted from %.0f Hz; --carrier sets another frequency", carrier_hz)
    return carrier_hz


def _check_band(row: Row, carrier_hz: float) -> None:
    frequency_hz = row.values.get("frequency_hz", math.nan)
    if frequency_hz > 1e6 and abs(frequency_hz / carrier_hz - 1) > 0.01:
        log.warning(
            "%s: %.0f Hz is far from the carrier, %.0f Hz: track each band by itself",
            *(row.place, frequency_hz, carrier_hz),
        )


def track_rows(
    rows: Iterable[Row], carrier_hz: float, new: Callable[[], Tracker]
) -> Iterator[Tracked]:
    """Each row with its estimate, in the order of the rows. A bad row ends them as EOF would."""
    links = Links[tuple[Tracker, deque[Estimate]]](
        lambda _: (new(), deque()), lambda _, link: link[1].extend(link[0].finish())
    )
    waiting: deque[tuple[Row, Measurement, deque[Estimate], bool]] = deque()

    def ready() -> Iterator[Tracked]:
        while waiting and waiting[0][2]:
            row, measurement, estimates, learned = waiting.popleft()
            yield Tracked(row, measurement, estimates.popleft(), learned)

    try:
        for row in rows:
            if row.link not in links.open:
                _check_band(row, carrier_hz)
            tracker, estimates = links[row.link]
            measurement = Measurement.from_record(row.values, carrier_hz)
            try:
                estimates += tracker.update(measurement)
            except ValueError as error:
                raise ValueError(f"{row.place}: {error}") from None
            waiting.append((row, measurement, estimates, tracker.learns))
            yield from ready()
    except (ValueError, OSError, KeyboardInterrupt):
        links.close()
        yield from ready()
        raise
    links.close()
    yield from ready()
