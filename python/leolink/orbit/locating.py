"""A fixed receiver's place, from the Doppler or the phase of satellites whose orbits are known."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..checks import check_range
from .arcs import LOWEST_SINE
from .least_squares import DOUBTFUL, Linear, Solution, mixed, solve, without_orbit
from .link import EARTH_RADIUS_M, SPEED_OF_LIGHT
from .scatter import thinned
from .sightings import Sighting, acceleration_mps2, read_sightings
from .transmitter import Transmitter

_FEWEST_POINTS = 5
_GRID_POINTS, _GRID_STEP = 30_000, 0.02  # over the Earth, and their distance in radians
_SEARCHED_PASSES, _SEARCHED_POINTS, _STARTS = 12, 12, 4
_ROUGH_MPS, _ANY_OFFSET_MPS = 20.0, 1000.0  # what the search does not tell apart

# Sigmas of the unknowns.
_ANYWHERE_M = 300e3  # around a start
_USUAL_HEIGHT_M, _HEIGHT_M = 300.0, 1500.0
_CLOCK_S = 0.1  # of the receiver, where it dates the elements
_RECEIVER_WALK_MPS = 1.0  # in a second; from less, each transmitter may take the blame for it
_KNOT_S, _MOST_KNOTS = 5.0, 300  # of that walk

_STEADY = 0.2  # the prior probability that all is locked, and a table's positions exact
_ELLIPSE_SIGMAS = 2.4477  # hold 95 % in two dimensions
_WORTH_GIVING = 1e-3

log = logging.getLogger(__name__)


class Fix(NamedTuple):
    """A place on WGS 84, with the half axes of its 95 % ellipse and the longer one's azimuth."""

    latitude_deg: float
    longitude_deg: float
    height_m: float
    major_m: float
    minor_m: float
    azimuth_deg: float
    probability: float


def locate(
    paths: Iterable[Path | str] | Path | str,
    tle: Path | str | None = None,
    *,
    sat: str | int = "",
    carrier_hz: float | None = None,
    height_m: float | None = None,
    start_s: float = 0.0,
    plot: Path | str | None = None,
) -> list[Fix]:
    """What `leolink locate` does. The likeliest place comes first."""
    check_range("height_m", height_m or 0, -1000, 100_000)
    heard = read_sightings(paths, tle, sat, carrier_hz, start_s)
    if (count := sum(len(one.points.time_s) for one in heard)) < _FEWEST_POINTS:
        raise ValueError(f"{count} points are too few: a place needs {_FEWEST_POINTS} or more")
    left_out = 0
    while found := _solutions(heard, height_m):
        odds = found[0][1].merits - without_orbit([one.points for one in heard]).merits
        if odds.min() > DOUBTFUL:
            break
        stray, left_out = heard.pop(odds.argmin()), left_out + 1
        if left_out >= len(heard):
            found = []
            break
        log.warning("%s: no place explains this pass with the others, so it is left out", stray)
    if not found:
        raise ValueError(
            "no place on Earth explains these measurements: a satellite, its elements, the "
            "carrier or the time may be wrong, or the receiver has moved"
        )

    odds = np.exp([one.log_evidence - found[0][1].log_evidence for _, one in found])
    fixes = [
        model.fix(solution, share)
        for (model, solution), share in zip(found, (odds / odds.sum()).tolist(), strict=True)
        if share > _WORTH_GIVING
    ]
    if fixes[0].major_m > _ELLIPSE_SIGMAS * _ANYWHERE_M / 2:
        raise ValueError("these measurements are too short or too noisy to show a place")
    if plot:
        from .picture import plot_fixes

        plot_fixes(plot, fixes, heard, found[0][0](found[0][1].values))
    return fixes


def _solutions(heard: list[Sighting], height_m: float | None) -> list[tuple["_Model", Solution]]:
    """The distinct places that fit best, in that order."""
    found: list[tuple[_Model, Solution]] = []

    def add(up: Floats) -> None:
        model = _Model(heard, up, height_m)
        found.append((model, model.solve()))
        found.sort(key=lambda pair: -pair[1].log_evidence)

    for up in _search(heard):
        add(up)
    if found:  # the mirror image in a ground track may be too near for the search to have seen
        longest = max(heard, key=lambda one: np.ptp(one.points.time_s))
        middle = len(longest.position_m) // 2
        normal = _unit(np.cross(longest.position_m[middle], longest.velocity_mps[middle]))
        up = found[0][0].up(found[0][1].values)
        add(up - 2 * (up @ normal) * normal)
    distinct: list[tuple[_Model, Solution]] = []
    for model, solution in found:
        up = model.up(solution.values)
        if not any(other.holds(known, up) for other, known in distinct):
            distinct.append((model, solution))
    return distinct


def _search(heard: list[Sighting]) -> list[Floats]:
    """The verticals of the places that fit best with nothing but an offset for each pass."""
    some = sorted(heard, key=lambda one: -len(one.points.time_s))[:_SEARCHED_PASSES]

    def costs(ups: Floats) -> Floats:
        places, total, means = _on_the_ground(ups, 0.0)[:, None], np.zeros(len(ups)), []
        for one in some:
            rows = thinned(len(one.position_m), _SEARCHED_POINTS)
            towards = _unit(one.position_m[rows] - places)
            left = one.points.rate_mps[rows] - (towards * one.velocity_mps[rows]).sum(axis=-1)
            means.append(np.median(left, axis=1))
            spread = abs(left - means[-1][:, None]).mean(axis=1)
            total += (len(rows) - 1) * np.log(spread + _ROUGH_MPS)
            total += 100 * (LOWEST_SINE - (towards.mean(axis=1) * ups).sum(axis=1)).clip(0)
        return total + np.log(abs(means - np.median(means, axis=0)) + _ANY_OFFSET_MPS).sum(axis=0)

    turns = np.arange(_GRID_POINTS) + 0.5  # along a Fibonacci spiral
    z, angle = 1 - 2 * turns / _GRID_POINTS, np.pi * (1 + np.sqrt(5)) * turns
    grid = np.c_[np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    in_sight = [(grid @ one.position_m[0] > 0.9 * EARTH_RADIUS_M) for one in some]
    if not len(grid := grid[np.mean(in_sight, axis=0) >= 0.5]):
        return []
    starts: list[tuple[float, Floats]] = []
    on_grid, square = costs(grid), np.mgrid[-3:4, -3:4].reshape(2, -1).T
    while len(starts) < _STARTS and np.isfinite(on_grid).any():
        up = grid[on_grid.argmin()]
        on_grid[np.linalg.norm(grid - up, axis=1) < 4 * _GRID_STEP] = np.inf
        for step in _GRID_STEP / 2.0 ** np.arange(6):
            near = _unit(up + step * square @ _east_and_north(up))
            up = near[(near_costs := costs(near)).argmin()]
        starts.append((near_costs.min(), up))
    starts.sort(key=lambda start: start[0])
    # Each is kept unless it is the same as a better one, or leaves twice as much in every pass.
    hopeless = starts[0][0] + np.log(2) * sum(
        min(len(o.position_m), _SEARCHED_POINTS) for o in some
    )
    return [
        up
        for k, (cost, up) in enumerate(starts)
        if cost < hopeless and all(np.linalg.norm(up - b) > _GRID_STEP for _, b in starts[:k])
    ]


class _Model:
    """The unknowns: metres east, north and up from a start, the receiver's clock, the steps of its
    frequency while it hears several satellites, and the errors of each orbit."""

    def __init__(self, heard: list[Sighting], up: Floats, height_m: float | None) -> None:
        self._heard, self._up, self._axes = heard, up, _east_and_north(up)
        self._height_m = _USUAL_HEIGHT_M if height_m is None else height_m
        knots_s, knot_s = _shared_times(heard)
        sigmas = [_ANYWHERE_M, _ANYWHERE_M, _HEIGHT_M if height_m is None else 1e-6, _CLOCK_S]
        sigmas += [_RECEIVER_WALK_MPS] * len(knots_s)
        kinds = [0] * 4 + [1] * len(knots_s)
        orbits: dict[object, range] = {}
        self._which, self._walks = [], []
        for one in heard:
            if (key := one.elements or one.name) not in orbits:
                orbits[key] = range(len(sigmas), len(sigmas) + len(one.errors))
                sigmas += [1.0] * len(one.errors)
                # Much of an element set's error looks like another place, so is not learnt.
                kinds += [0 if one.elements else 2] * len(one.errors)
            time_s = one.points.time_s[:, None]
            own = np.flatnonzero((knots_s > time_s[0] - knot_s) & (knots_s < time_s[-1]))
            self._walks.append(((time_s - knots_s[own]) / knot_s).clip(0, 1) * np.sqrt(knot_s))
            self._which.append(np.r_[:4, orbits[key], 4 + own])
        self._sigmas, self._kinds = np.array(sigmas), np.array(kinds)

    def up(self, values: Floats) -> Floats:
        return _unit(self._up + values[:2] @ self._axes / EARTH_RADIUS_M)

    def __call__(self, values: Floats) -> list[Linear]:
        up, parts = self.up(values), []
        place = _on_the_ground(up, self._height_m + values[2])
        for one, which, walk in zip(self._heard, self._which, self._walks, strict=True):
            position, velocity = one.position_m, one.velocity_mps
            acceleration = acceleration_mps2(position, velocity)
            if one.elements:  # back to when it sent
                delay_s = np.linalg.norm(position - place, axis=1, keepdims=True) / SPEED_OF_LIGHT
                position, velocity = (
                    position - velocity * delay_s,
                    velocity - acceleration * delay_s,
                )
            range_m = np.linalg.norm(position - place, axis=1, keepdims=True)
            towards = (position - place) / range_m
            rate = (towards * velocity).sum(axis=1)
            by_position = (velocity - rate[:, None] * towards) / range_m
            by_lead = (by_position * velocity + towards * acceleration).sum(axis=1)
            by_orbit = np.einsum("wpti,pti->tw", one.errors, [by_position, towards])
            errors = np.c_[by_lead * bool(one.elements), by_orbit, walk]
            slopes = np.c_[-by_position @ np.vstack([self._axes, up]).T, errors]
            rate = SPEED_OF_LIGHT * np.log1p(rate / SPEED_OF_LIGHT) + errors @ values[which[3:]]
            parts.append(Linear(rate, slopes, which, errors[:, 0]))
        return parts

    def solve(self) -> Solution:
        """Weighs oscillators that run free against ones that are all locked to a standard."""
        passes = [one.points for one in self._heard]
        free = solve(Transmitter(passes), self, self._sigmas, 0 * self._sigmas, self._kinds)
        sigmas = self._sigmas * np.where(self._kinds, 1e-6, 1)
        locked = solve(Transmitter(passes, steady=True), self, sigmas, free.values, self._kinds)
        merits = np.log([1 - _STEADY, _STEADY]) + np.array([free.log_evidence, locked.log_evidence])
        evidence = np.logaddexp(*merits)
        both = (
            np.array([free.values, locked.values]),
            np.array([free.covariance, locked.covariance]),
        )
        values, covariance = mixed(np.exp(merits - evidence), *both)
        up = self.up(values)
        sines = [_unit(one.position_m - _on_the_ground(up, 0)).mean(0) @ up for one in self._heard]
        free.merits[np.less(sines, LOWEST_SINE)] = -np.inf  # it cannot have been heard there
        return free._replace(log_evidence=evidence, values=values, covariance=covariance)

    def holds(self, solution: Solution, up: Floats) -> bool:
        """Whether that place is within a sigma of this solution."""
        apart_m = EARTH_RADIUS_M * self._axes @ (up - self.up(solution.values))
        covariance = solution.covariance[:2, :2] + np.eye(2)
        return bool(apart_m @ np.linalg.solve(covariance, apart_m) < 1 and up @ self._up > 0)

    def fix(self, solution: Solution, probability: float) -> Fix:
        up = self.up(solution.values)
        turn = _east_and_north(up) @ self._axes.T
        variances, vectors = np.linalg.eigh(turn @ solution.covariance[:2, :2] @ turn.T)
        place = *latitude_and_longitude(up), self._height_m + solution.values[2]
        azimuth_deg = np.degrees(np.arctan2(*vectors[:, 1])) % 180
        ellipse = *_ELLIPSE_SIGMAS * np.sqrt(variances[::-1]), azimuth_deg
        return Fix._make(map(float, (*place, *ellipse, probability)))


def _shared_times(heard: Sequence[Sighting]) -> tuple[Floats, float]:
    """The starts of the intervals in which two or more satellites are heard, and their length."""
    knot_s = _KNOT_S
    while True:
        spans = [np.arange(*one.points.time_s[[0, -1]] // knot_s + [0, 1]) for one in heard]
        knots, counts = np.unique(np.concatenate(spans), return_counts=True)
        if (counts > 1).sum() <= _MOST_KNOTS:
            return knots[counts > 1] * knot_s, knot_s
        knot_s *= 1.5


def latitude_and_longitude(up: Floats) -> tuple[Floats, Floats]:
    x, y, z = up.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _on_the_ground(up: Floats, height_m: float) -> Floats:
    from skyfield.api import wgs84

    return wgs84.latlon(*latitude_and_longitude(up), height_m).itrs_xyz.m.T


def _east_and_north(up: Floats) -> Floats:
    east = _unit(np.cross([0, 0, 1.0], up))
    return np.array([east, np.cross(up, east)])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
