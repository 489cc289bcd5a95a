"""Tracking a file of measurements."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..formats.measurements import ECHO, FIRST_DATE_S, MeasurementFile
from ..formats.table import Block, Row
from ..orbit import Link, Station
from ..orbit.catalogue import LinkElements
from ..orbit.sites import Sites
from .in_order import Tracked, track_in_order
from .model import Model
from .summary import Summary
from .tracker import Tracker

log = logging.getLogger(__name__)


class TrackedFile:
    """What `leolink track` does. Iterating gives the rows in their order, in blocks, once.

    Each block has `links`, and arrays in the dictionaries `measured` and `estimated`. The model's
    carrier gives way to `carrier_hz`, or else to the file's. `receiver` is a station or a second
    satellite, and `sites` is strf's sites.txt. The other arguments are those of `Tracker`.
    """

    def __init__(
        self,
        path: Path | str,
        model: Model | None = None,
        method: str = "robust",
        *,
        carrier_hz: float | None = None,
        start_s: float = 0.0,
        tle: Path | str | None = None,
        sat: str | int = "",
        receiver: Station | Sequence[float] | str | int | None = None,
        sites: Path | str | None = None,
        noise: str = "auto",
        lag: int = 0,
    ) -> None:
        self.source = MeasurementFile(path, start_s)
        self._blocks = iter(self.source)
        self._head, telling = _up_to_first_doppler(self._blocks)
        carrier_hz = carrier_hz or (_carrier_of(telling) if telling else None)
        self.model = (
            replace(model or Model(), carrier_hz=carrier_hz) if carrier_hz else model or Model()
        )
        self._method, self._noise, self._lag = method, noise, lag
        self._tracker(None)  # so that bad settings are refused before anything is printed
        self.summary = Summary(self.model)

        self.link: Link | None = None  # that of the first row
        self._sites: Sites | None = None
        if not (tle and (receiver or sites)):
            if tle or sat or receiver or sites:
                raise ValueError("an orbit needs --tle, and --station, --sites or --peer")
        elif self._head:
            first = next(self._head[0].rows())
            if first.values["time_s"] < FIRST_DATE_S:
                raise ValueError(f"{first.place}: an orbit needs Unix times, or --start")
            if not isinstance(receiver, str | int):
                self._sites = Sites(sites, receiver)
                try:
                    receiver = self._station(first.link)
                except ValueError as error:
                    raise ValueError(f"{first.place}: {error}") from None
                if not carrier_hz and "doppler_mps" in first.values:
                    log.warning(
                        "without --carrier, the noise levels and frequencies are those of %g GHz",
                        self.model.carrier_hz / 1e9,
                    )
            elif sites:
                raise ValueError("--sites is for stations, not for --peer")
            self.link = LinkElements(tle, sat, receiver).at(first.values["time_s"])
        self._warned: set[str] = set()

    def __iter__(self) -> Iterator[Tracked]:
        blocks = chain(self._head, self._blocks)
        for tracked in track_in_order(blocks, self.model.carrier_hz, self._new_link):
            self.summary.add(tracked)
            yield tracked

    def _tracker(self, link: Link | None) -> Tracker:
        return Tracker(self.model, self._method, link, noise=self._noise, lag=self._lag)

    def _station(self, name: str) -> Station:
        assert self._sites
        return self._sites.of(name.partition(ECHO)[0], self.source.is_strf)[0]

    def _new_link(self, block: Block, index: int) -> Tracker:
        name, link, carrier_hz = block.links[index], self.link, self.model.carrier_hz
        frequency_hz = block.values["frequency_hz"][index] if "frequency_hz" in block.values else 0
        if frequency_hz > 1e6 and abs(frequency_hz / carrier_hz - 1) > 0.01:
            fault = f"{frequency_hz:.0f} Hz is far from the carrier, {carrier_hz:.0f} Hz"
            self._warn(block.place(index), fault, "track each band by itself")
        if link and self.source.is_strf and ECHO in name:
            self._warn(
                block.place(index), "this is a radar's echo", "it is tracked without the orbit"
            )
            link = None
        elif link and self._sites:
            link = Link(link.transmitter, self._station(name))
        tracker = self._tracker(link)
        self.summary.watch(name, tracker)
        return tracker

    def _warn(self, place: str, fault: str, remedy: str) -> None:
        if remedy not in self._warned:
            self._warned.add(remedy)
            log.warning("%s: %s: %s", place, fault, remedy)


def _up_to_first_doppler(blocks: Iterator[Block]) -> tuple[list[Block], Row | None]:
    """Read on until a row shows the carrier, or that none is needed. Gives that row too."""
    head = []
    for block in blocks:
        head.append(block)
        in_hz = [block.values[key] for key in ("doppler_hz", "frequency_hz") if key in block.values]
        if not in_hz:
            break
        if len(known := np.flatnonzero(np.isfinite(in_hz).any(axis=0))):
            return head, next(islice(block.rows(), int(known[0]), None))
        if "doppler_mps" in block.values:
            break
    return head, None


def _carrier_of(row: Row) -> float:
    frequency_hz, doppler_hz = (row.values.get(k, math.nan) for k in ("frequency_hz", "doppler_hz"))
    both = math.isfinite(doppler_hz)
    if not 1e6 < frequency_hz < math.inf:
        unit = "" if both else f"; if {frequency_hz:g} is in MHz, give it in Hz"
        raise ValueError(f"{row.place}: Doppler in Hz needs --carrier{unit}")
    carrier_hz = round(frequency_hz - doppler_hz) if both else round(frequency_hz, -3)
    log.info("Doppler is counted from %.0f Hz; --carrier sets another frequency", carrier_hz)
    return carrier_hz
