"""Range rates of many orbits at many times, from a few calls of SGP4.

Debian's SGP4 is plain Python. So it is asked only at a few times in a pass, and a polynomial
through those positions and velocities gives the rest, to about a centimetre a second. Light time
is left out: it looks like a lead of a few milliseconds.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats
from .bodies import Satellite, Station

EARTH_RATE = 7.2921159e-5  # rad/s
LOWEST_SINE = -0.09  # a satellite is not heard from more than 5 degrees below the horizon
_DAY_ORBIT_M = 42_241e3  # the radius of one revolution a day
_SPAN_OF_A_NODE_S = 800.0


class Site(NamedTuple):
    """A station at a series of times, with x, y, z on the last axis."""

    position_m: Floats
    velocity_mps: Floats
    up: Floats

    @classmethod
    def of(cls, station: Station, time_s: Floats) -> Self:
        position_m, up = station.place(time_s.astype(np.int64), time_s - time_s.astype(np.int64))
        return cls(position_m, np.cross([0, 0, EARTH_RATE], position_m), up)


class Sight(NamedTuple):
    range_m: Floats
    rate_mps: Floats
    sine_of_elevation: Floats


class Arcs:
    """The paths of satellites between two times. That of an orbit which has decayed is NaN."""

    def __init__(self, satellites: Sequence[Satellite], first_s: float, last_s: float) -> None:
        self._middle_s, self._half_s = round((first_s + last_s) / 2), (last_s - first_s) / 2 + 1
        nodes = chebyshev.chebpts1(3 + int(2 * self._half_s / _SPAN_OF_A_NODE_S))
        self._derivative = chebyshev.chebder(np.eye(2 * len(nodes)), scl=1 / self._half_s)
        whole_s, offset_s = np.full(len(nodes), self._middle_s), self._half_s * nodes
        states = np.full((len(satellites), 2, len(nodes), 3), np.nan)
        for state, satellite in zip(states, satellites, strict=True):
            with suppress(ValueError):
                state[:] = satellite.state(whole_s, offset_s)
        # Long after a decay SGP4 stops reporting it, and gives places far out in space.
        days = [1 / satellite.elements.revolutions_per_day for satellite in satellites]
        reach = [1.1 + satellite.elements.eccentricity for satellite in satellites]
        farthest_m = _DAY_ORBIT_M * np.power(days, 2 / 3) * reach
        states[np.linalg.norm(states[:, 0, 0], axis=-1) > farthest_m] = np.nan
        fit = np.linalg.inv(np.vstack(self._bases(nodes)))
        self._coefficients = fit @ states.reshape(len(satellites), -1, 3)

    def seen(self, site: Site, time_s: Floats) -> Sight:
        """Each satellite where it is at `time_s`, whose last axis runs along the site's times."""
        bases = self._bases((time_s.ravel() - self._middle_s) / self._half_s)
        position, velocity = ((b @ self._coefficients).reshape(-1, *time_s.shape, 3) for b in bases)
        line = position - site.position_m
        range_m = np.sqrt(_dot(line, line))
        rate_mps = _dot(line, velocity - site.velocity_mps) / range_m
        return Sight(range_m, rate_mps, _dot(line, site.up) / range_m)

    def _bases(self, x: Floats) -> tuple[Floats, Floats]:
        """What the coefficients are multiplied by, for position and for velocity."""
        values = chebyshev.chebvander(x, len(self._derivative))
        return values, values[:, :-1] @ self._derivative


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)
