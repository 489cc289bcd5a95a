"""Measured Doppler curves, and what an orbit expects of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..formats.measurements import FIRST_DATE_S, KEYS, PHASE, MeasurementFile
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
            sigma_hz = np.resize(np.asarray(self.sigma_hz, float), len(time_s))
            object.__setattr__(self, "sigma_hz", sigma_hz[order])

    def __str__(self) -> str:
        return f"{format_time(self.time_s[0])} {self.name}".rstrip()

    @property
    def stations(self) -> list[Station]:
        return [self.station, self.radar] if self.radar else [self.station]

    @cached_property
    def _sites(self) -> list[Site]:
        return [Site.of(station, self.time_s) for station in self.stations]

    def thinned(self, rows: Ints) -> "DopplerCurve":
        """For the times of these rows alone."""
        time_s, frequency_hz = self.time_s[rows], self.frequency_hz[rows]
        return replace(self, time_s=time_s, frequency_hz=frequency_hz, sigma_hz=None)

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
    only_link: str | None = None,
) -> list[DopplerCurve]:
    """The passes in files that `leolink track` reads, in the order of their times.

    `sites` is strf's sites.txt. `carrier_hz` is needed where a file has only the Doppler shift.
    """
    places = Sites(sites, station)
    points: dict[tuple[str, Station, Station | None], list[Floats]] = defaultdict(list)
    for file, link, place, rows in read_links(paths, carrier_hz, start_s):
        if only_link is not None and link != only_link:
            continue
        check_dated(rows, place)
        try:
            here, *radar = places.of(link, file.is_strf)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        name = link and f"{'site' if file.is_strf else 'link'} {link}"
        points[name, here, radar[0] if radar else None].append(rows)
    if only_link is not None and not points:
        raise ValueError(f"there is no link {only_link!r} in these files")

    curves = [
        DopplerCurve(rows[:, 0], rows[:, 1], here, echoed, name, rows[:, 2])
        for (name, here, echoed), parts in points.items()
        for rows in cut_into_passes(np.vstack(parts))
    ]
    return sorted(curves, key=lambda curve: curve.time_s[0])


def read_links(
    paths: Iterable[Path | str] | Path | str,
    carrier_hz: float | None,
    start_s: float,
    more: Sequence[str] = (),
) -> Iterator[tuple[MeasurementFile, str, str, Floats]]:
    """Each link of each file, with the place of its first row. The columns are the time, the
    frequency, its sigma, and `more`. A row without a frequency is kept only if it has a phase."""
    for path in [paths] if isinstance(paths, Path | str) else paths:
        file, parts = MeasurementFile(path, start_s, more), defaultdict(list)
        places: dict[str, str] = {}
        for block in file:
            get = dict.fromkeys((*KEYS, PHASE, *more), np.full(len(block), np.nan)) | block.values
            hz = _frequency_hz(block, carrier_hz)
            by_rate_hz = get["doppler_sigma_mps"] * hz / SPEED_OF_LIGHT
            sigma_hz = np.fmax.reduce(
                [get["doppler_sigma_hz"], get["frequency_sigma_hz"], by_rate_hz]
            )
            table = np.column_stack([get["time_s"], hz, sigma_hz, *(get[key] for key in more)])
            rows = defaultdict(list)
            for index in np.flatnonzero(np.isfinite(hz) | np.isfinite(get[PHASE])).tolist():
                rows[block.links[index]].append(index)
            for link, own in rows.items():
                places.setdefault(link, block.place(own[0]))
                parts[link].append(table[own])
        if not parts:
            raise ValueError(f"{file.name}: there is no frequency or Doppler in it")
        for link, own_parts in parts.items():
            yield file, link, places[link], np.vstack(own_parts)


def check_dated(rows: Floats, place: str) -> None:
    if len(undated := np.flatnonzero((rows[:, 0] < FIRST_DATE_S) | (rows[:, 0] > _LAST_DATE_S))):
        which = f", and a later row has {rows[undated[0], 0]:g}" if undated[0] else ", or --start"
        raise ValueError(f"{place}: an orbit needs Unix times{which}")


def cut_into_passes(rows: Floats) -> Iterator[Floats]:
    """The first column is the time."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    for run in np.split(rows, 1 + np.flatnonzero(np.diff(rows[:, 0]) > _LONGEST_GAP_S)):
        edges_s = np.linspace(run[0, 0], run[-1, 0], 2 + int(np.ptp(run[:, 0]) / _LONGEST_CURVE_S))
        yield from filter(len, np.split(run, np.searchsorted(run[:, 0], edges_s[1:-1])))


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
    if (absurd := ~absolute & (shift <= -carrier_hz)).any():
        raise ValueError(f"{block.place(int(absurd.argmax()))}: the shift exceeds the carrier")
    return np.where(absolute, whole, carrier_hz + shift)
