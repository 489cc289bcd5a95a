"""A simulated constellation, whose time spreads from one ground station over two-way links."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..checks import check_count, check_range
from ..orbit import Elements, Satellite, Station
from ..orbit.link import EARTH_RADIUS_M
from .clock_model import ClockModel
from .link_scale import LinkTimeScale
from .simulation import PTP_INTERVAL_S, ClockSimulator, Fault

STATION = "station"  # the name of the master clock

_GM = 3.986004418e14  # m^3/s^2
_AIR_M = 80e3  # a link between satellites must pass above this
_MASK_DEG = 5.0
_EPOCHS_AT_ONCE = 60
_OUTLIER_SIGMAS = 100
_VAGUEST = 4  # sigmas of a link: the time scale's word is not passed on if it is less sure


@dataclass(frozen=True)
class Constellation:
    """Satellites that each link to their nearest `neighbours` in sight, and to the station.

    By default they are 66, in Iridium's pattern. `model` has their clocks, their GNSS, and as
    `ptp_sigma_s` the noise of one link. A share `outliers` of the links' readings has 100 times
    that noise. Within `spoofed_radius_m` of the place `spoofed`, GNSS drifts off by `spoofed_rate`.
    """

    elements: Sequence[Elements] = ()
    station: Sequence[float] = (48.0, 11.0)
    neighbours: int = 4
    model: ClockModel = ClockModel()  # noqa: RUF009 (it is frozen)
    outliers: float = 0.0
    spoofed: Sequence[float] = (20.0, 100.0)
    spoofed_radius_m: float = 6e6
    spoofed_rate: float = 1e-10
    spoofed_after_s: float = 0.0

    def __post_init__(self) -> None:
        check_count("neighbours", self.neighbours, 1, 100)
        check_range("outliers", self.outliers, 0, 1)
        check_range("spoofed_radius_m", self.spoofed_radius_m, 0, 2.1e7)
        check_range("spoofed_rate", self.spoofed_rate, -1, 1)
        check_range("spoofed_after_s", self.spoofed_after_s, 0)
        Station(*self.station), Station(*self.spoofed)
        if len({*self.names, STATION}) <= len(self.names):
            raise ValueError("elements must be one set for each satellite")

    @property
    def names(self) -> list[str]:
        return [elements.name for elements in self.elements or walker_star(0)]


def walker_star(epoch_s: float, planes: int = 6, each: int = 11) -> list[Elements]:
    """Near-polar orbits at 780 km, whose planes spread over half a circle."""
    revolutions = 86_400 / (2 * math.pi) * math.sqrt(_GM / (EARTH_RADIUS_M + 780e3) ** 3)
    return [
        Elements(
            *(f"S{plane + 1}-{k + 1}", 1 + plane * each + k, epoch_s, 86.4, 180 * plane / planes),
            *(1e-4, 0, 360 * (k + plane % 2 / 2) / each, revolutions),
        )
        for plane in range(planes)
        for k in range(each)
    ]


class Round(NamedTuple):
    """One round of two-way measurements, and the seconds until the next. Satellites come first."""

    time_s: float
    clocks: list[str]  # these three have an entry for each link
    others: list[str]
    offsets_s: Floats
    hops: Ints  # from the station; 0 where no links lead to it
    relayed_s: Floats  # the bias, as PTP gives it along the fewest hops
    gnss_s: Floats  # these three have a column for each second
    bias_s: Floats
    spoofed: Mask

    def adjusted_s(self, scale: LinkTimeScale, names: list[str], sigma_s: float) -> Floats:
        """The biases as the time scale of all links gives them: against it, less the station's."""
        if STATION not in self.others:
            return np.full(len(names), np.nan)
        epoch = scale.step(self.time_s, self.clocks, self.others, self.offsets_s, sigma_s)
        at = epoch.names.index(STATION)
        sure = np.hypot(epoch.sigmas_s, epoch.sigmas_s[at]) < _VAGUEST * sigma_s
        sure &= epoch.parts == epoch.parts[at]
        biases_s = np.where(sure, epoch.offsets_s - epoch.offsets_s[at], np.nan)
        by_name = dict(zip(epoch.names, biases_s, strict=True))
        return np.array([by_name.get(name, np.nan) for name in names])


def rounds(setting: Constellation, start_s: float, rng: np.random.Generator) -> Iterator[Round]:
    """Every ten seconds, without end. The station's clock is perfect."""
    satellites = [Satellite(elements) for elements in setting.elements or walker_star(start_s)]
    names, count = np.array([*setting.names, STATION]), len(satellites)
    clocks, first_s = ClockSimulator(setting.model, rng, (count,)), 0
    spoofed_s: Floats = np.zeros((count, 1))  # for how long each has been
    while True:
        elapsed_s = first_s + PTP_INTERVAL_S * np.arange(_EPOCHS_AT_ONCE)
        when = int(start_s) + elapsed_s, np.full(_EPOCHS_AT_ONCE, start_s % 1)
        positions_m = np.stack([satellite.state(*when)[0] for satellite in satellites], axis=1)
        station, centre = (
            Station(*place).place(*when) for place in (setting.station, setting.spoofed)
        )
        for k, position_m in enumerate(positions_m):
            _, bias_s, _, gnss_s, _ = clocks.run(PTP_INTERVAL_S, Fault())
            inside = _cosines(position_m, centre.up[k]) > math.cos(
                setting.spoofed_radius_m / EARTH_RADIUS_M
            )
            inside &= elapsed_s[k] >= setting.spoofed_after_s
            spoofed_s = spoofed_s[:, -1:] + 1 + np.arange(PTP_INTERVAL_S)
            spoofed_s[~inside] = 0
            up = _cosines(position_m - station.position_m[k], station.up[k]) > math.sin(
                math.radians(_MASK_DEG)
            )
            pairs = np.pad(_in_touch(position_m, setting.neighbours), (0, 1))
            pairs[:count, count] = up
            first, second = np.nonzero(np.triu(pairs))
            sizes = np.where(rng.random(len(first)) < setting.outliers, _OUTLIER_SIGMAS, 1)
            truth_s = np.append(bias_s[:, 0], 0)
            offsets_s = rng.normal(
                truth_s[first] - truth_s[second], sizes * setting.model.ptp_sigma_s
            )
            ends = names[first].tolist(), names[second].tolist()
            hops, relayed_s = _relay(count, first, second, offsets_s)
            gnss_s = gnss_s + setting.spoofed_rate * spoofed_s
            time_s = start_s + float(elapsed_s[k])
            yield Round(time_s, *ends, offsets_s, hops, relayed_s, gnss_s, bias_s, spoofed_s > 0)
        first_s += PTP_INTERVAL_S * _EPOCHS_AT_ONCE


def _cosines(vectors: Floats, unit: Floats) -> Floats:
    return vectors @ unit / np.linalg.norm(vectors, axis=-1)


def _in_touch(position_m: Floats, neighbours: int) -> Mask:
    """Which pairs have a link: one of the two is among the other's nearest in sight."""
    products = position_m @ position_m.T
    squares = products.diagonal()
    apart = np.maximum(squares[:, None] + squares - 2 * products, 1e-9)
    along = np.clip((squares[:, None] - products) / apart, 0, 1)  # to where the line is lowest
    lowest = squares[:, None] - 2 * along * (squares[:, None] - products) + along**2 * apart
    seen = (lowest > (EARTH_RADIUS_M + _AIR_M) ** 2) & ~np.eye(len(squares), dtype=bool)
    chosen = np.zeros_like(seen)
    np.put_along_axis(chosen, np.where(seen, apart, np.inf).argsort()[:, :neighbours], True, 1)
    return seen & (chosen | chosen.T)


def _relay(count: int, first: Ints, second: Ints, offsets_s: Floats) -> tuple[Ints, Floats]:
    """Each satellite takes its time from one neighbour that is a hop nearer to the station."""
    hops, bias_s = np.zeros(count + 1, int), np.append(np.full(count, np.nan), 0)
    to, source, step_s = np.r_[first, second], np.r_[second, first], np.r_[offsets_s, -offsets_s]
    while (new := np.isnan(bias_s[to]) & ~np.isnan(bias_s[source])).any():
        reached, link = np.unique(to[new], return_index=True)
        bias_s[reached], hops[reached] = (bias_s[source] + step_s)[new][link], hops.max() + 1
    return hops[:count], bias_s[:count]
