"""Measured Doppler curves, and what an orbit expects of them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..formats.measurements import FIRST_DATE_S, MeasurementFile
from ..formats.table import Block
from ..formats.times import format_time
from .arcs import Arcs, Site
from .bodies import Satellite, Station
from .link import SPEED_OF_LIGHT
from .sites import Sites

_LONGEST_GAP_S = 1200.0  # within a pass
_LONGEST_CURVE_S = 1800.0  # a longer one is cut, so that each part has its own frequency and drift
_LAST_DATE_S = 4e9


@dataclass(frozen=True, eq=False)
class DopplerCurve:
    """The frequencies received at one station in one pass. With a `radar`, they are its echoes."""

    time_s: Floats
    frequency_hz: Floats
    station: Station
    radar: Station | None = None
    name: str = ""
    sigma_hz: Floats | None = None  # only their ratios count: the level comes from the data

    def __post_init__(self) -> None:
        time_s, frequency_hz = np.asarray(self.time_s, float), np.asarray(self.frequency_hz, float)
        if time_s.ndim != 1 or time_s.shape != frequency_hz.shape or not len(time_s):
            raise ValueError("time_s and frequency_hz must be lists of the same length, not empty")
        if not (np.isfinite(time_s + frequency_hz).all() and frequency_hz.min() > 0):
            raise ValueError("time_s and frequency_hz must be finite, and the frequencies above 0")
        if np.ptp(time_s) > 2 * _LONGEST_CURVE_S:
            raise ValueError("a curve may last an hour at most: give each pass by itself")
        order = np.argsort(time_s, kind="stable")
        object.__setattr__(self, "time_s", time_s[order])
        object.__setattr__(self, "frequency_hz", frequency_hz[order])
        if self.sigma_hz is not None:
            sigma_hz = np.broadcast_to(np.asarray(self.sigma_hz, float), time_s.shape)
            object.__setattr__(self, "sigma_hz", sigma_hz[order])

    def __str__(self) -> str:
        return f"{format_time(self.time_s[0])} {self.name}".rstrip()

    @property
    def stations(self) -> list[Station]:
        return [self.station, self.radar] if self.radar else [self.station]

    @cached_property
    def _sites(self) -> list[Site]:
        return [Site.of(station, self.time_s) for station in self.stations]

    def expected(self, satellites: Sequence[Satellite]) -> tuple[Floats, Floats]:
        """For each satellite and time: the frequency received over that sent, and the sine of the
        elevation. They are NaN for an orbit that has decayed.
        """
        return self.along(Arcs(satellites, self.time_s[0], self.time_s[-1]))

    def along(self, arcs: Arcs, lead_s: float = 0.0) -> tuple[Floats, Floats]:
        sights = [arcs.seen(site, self.time_s + lead_s) for site in self._sites]
        factor = np.prod([1 - sight.rate_mps / SPEED_OF_LIGHT for sight in sights], axis=0)
        return factor, np.min([sight.sine_of_elevation for sight in sights], axis=0)


def as_rate_mps(ratio: Floats) -> Floats:
    """The range rate that would shift a frequency by this factor."""
    return -SPEED_OF_LIGHT * np.log(ratio)


def retimed(curves: Sequence[DopplerCurve], fast_s: Mapping[int, float]) -> list[DopplerCurve]:
    """The curves in true time, given how fast the clocks of some of them were."""
    return [
        replace(curve, time_s=curve.time_s - fast_s[index]) if index in fast_s else curve
        for index, curve in enumerate(curves)
    ]


def read_curves(
    paths: Iterable[Path | str] | Path | str,
    station: Station | Sequence[float] | None = None,
    *,
    sites: Path | str | None = None,
    carrier_hz: float | None = None,
    start_s: float = 0.0,
) -> list[DopplerCurve]:
    """The passes in files that `leolink track` reads, in the order of their times.

    `sites` is strf's sites.txt. `carrier_hz` is needed where a file has only the Doppler shift.
    """
    places = Sites(sites, station)
    points: dict[tuple[str, Station, Station | None], list[Floats]] = defaultdict(list)
    for path in [paths] if isinstance(paths, Path | str) else paths:
        file, count = MeasurementFile(path, start_s), 0
        for block in file:
            pairs = np.column_stack([block.values["time_s"], _frequency_hz(block, carrier_hz)])
            rows = defaultdict(list)
            for index in np.flatnonzero(np.isfinite(pairs[:, 1])).tolist():
                if not FIRST_DATE_S < pairs[index, 0] < _LAST_DATE_S:
                    raise ValueError(f"{block.place(index)}: an orbit needs Unix times, or --start")
                rows[block.links[index]].append(index)
            for link, own in rows.items():
                try:
                    here, *radar = places.of(link, file.is_strf)
                except ValueError as error:
                    raise ValueError(f"{block.place(own[0])}: {error}") from None
                name = link and f"{'site' if file.is_strf else 'link'} {link}"
                points[name, here, radar[0] if radar else None].append(pairs[own])
                count += len(own)
        if not count:
            raise ValueError(f"{file.name}: there is no frequency or Doppler in it")

    curves = []
    for (name, here, echoed), parts in points.items():
        pairs = np.vstack(parts)
        pairs = pairs[np.argsort(pairs[:, 0])]
        for run in np.split(pairs, 1 + np.flatnonzero(np.diff(pairs[:, 0]) > _LONGEST_GAP_S)):
            edges_s = np.linspace(
                run[0, 0], run[-1, 0], 2 + int(np.ptp(run[:, 0]) / _LONGEST_CURVE_S)
            )
            pieces = filter(len, np.split(run, np.searchsorted(run[:, 0], edges_s[1:-1])))
            curves += [DopplerCurve(p[:, 0], p[:, 1], here, echoed, name) for p in pieces]
    return sorted(curves, key=lambda curve: curve.time_s[0])


def _frequency_hz(block: Block, carrier_hz: float | None) -> Floats:
    nothing = np.full(len(block), np.nan)
    whole, shift, rate = (
        block.values.get(key, nothing) for key in ("frequency_hz", "doppler_hz", "doppler_mps")
    )
    absolute = whole > (carrier_hz or 2e6) / 2
    shift = np.where(np.isfinite(shift), shift, whole)
    if carrier_hz is None:
        if (lacking := ~absolute & (np.isfinite(shift) | np.isfinite(rate))).any():
            place = block.place(int(lacking.argmax()))
            raise ValueError(f"{place}: a Doppler shift needs --carrier, or frequency_hz in Hz")
        return whole
    shift = np.where(np.isfinite(rate), -carrier_hz * rate / SPEED_OF_LIGHT, shift)
    return np.where(absolute, whole, carrier_hz + shift)
