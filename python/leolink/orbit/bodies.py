"""The ends of a link, placed in SGP4's own frame (TEME), which is inertial over a light time.

Times come as whole Unix seconds and offsets from them, so that positions are smooth to microns.
"""

import logging
import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec, accelerated

from ..arrays import Floats, Ints
from ..checks import check_range
from ..formats.elements import Elements
from ..formats.times import format_time

DAY_S = 86_400
STALE_DAYS = 14  # by then a low orbit is typically tens of kilometres, or seconds, off

_UNIX_EPOCH_JD = 2440587.5
_SGP4_EPOCH_JD = 2433281.5
_DECAY_ERRORS = (1, 4, 6)  # what SGP4 reports as drag brings an orbit down

log = logging.getLogger(__name__)


class Place(NamedTuple):
    """A position and the local directions there, each with x, y, z on the last axis."""

    position_m: Floats
    up: Floats


def _julian(whole_s: Ints, offset_s: Floats) -> tuple[Floats, Floats]:
    days, seconds = np.divmod(whole_s, DAY_S)
    return days + _UNIX_EPOCH_JD, (seconds + offset_s) / DAY_S


class Satellite:
    def __init__(self, elements: Elements) -> None:
        self.elements = elements
        self._model = Satrec()
        self._model.sgp4init(
            WGS72,
            "i",
            0,
            elements.epoch_s / DAY_S + (_UNIX_EPOCH_JD - _SGP4_EPOCH_JD),
            elements.bstar,
            0.0,  # SGP4 does not use the mean motion's derivatives
            0.0,
            elements.eccentricity,
            math.radians(elements.perigee_deg),
            math.radians(elements.inclination_deg),
            math.radians(elements.mean_anomaly_deg),
            elements.revolutions_per_day * 2 * np.pi / 1440,
            math.radians(elements.node_deg),
        )
        self._warned = False

    def __str__(self) -> str:
        name, number = self.elements.name, str(self.elements.number)
        return name if name == number else f"{name} ({number})"

    def check_usable(self, time_s: float) -> None:
        """Raise if the orbit has decayed by then; warn, once, if the elements are stale."""
        # Long after a decay SGP4 stops reporting it, so the way there is looked at too.
        times_s = np.linspace(self.elements.epoch_s, time_s, 200)
        self.state(times_s.astype(np.int64), times_s % 1)
        days = (time_s - self.elements.epoch_s) / DAY_S
        if abs(days) > STALE_DAYS and not self._warned:
            self._warned = True
            log.warning(
                "the elements of %s date from %s, %.0f days %s the time asked: "
                "expect large errors, and get elements nearer in time",
                *(self, format_time(self.elements.epoch_s), abs(days)),
                "before" if days > 0 else "after",
            )

    def state(self, whole_s: Ints, offset_s: Floats) -> tuple[Floats, Floats]:
        """Position in m and velocity in m/s."""
        # Where SGP4 is plain Python, NumPy's scalars would halve its speed.
        dates = (part if accelerated else part.tolist() for part in _julian(whole_s, offset_s))
        errors, position_km, velocity_kmps = self._model.sgp4_array(*dates)
        if errors.any():
            first = np.flatnonzero(errors)[0]
            when, code = format_time(whole_s[first] + offset_s[first]), int(errors[first])
            if code in _DECAY_ERRORS:
                raise ValueError(f"the orbit of {self} has decayed by {when}, by its elements")
            raise ValueError(f"SGP4 fails for {self} at {when}: {SGP4_ERRORS[code]}")
        return 1e3 * position_km, 1e3 * velocity_kmps

    def place(self, whole_s: Ints, offset_s: Floats) -> Place:
        position, _ = self.state(whole_s, offset_s)
        return Place(position, position / np.linalg.norm(position, axis=-1, keepdims=True))


@cache
def _timescale() -> Any:
    from skyfield.api import load  # slow to import, and only a station needs it

    return load.timescale(builtin=True)


@dataclass(frozen=True)
class Station:
    """A place on the WGS 84 ellipsoid. North and east are positive."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0

    def __post_init__(self) -> None:
        check_range("latitude_deg", self.latitude_deg, -90, 90)
        check_range("longitude_deg", self.longitude_deg, -180, 360)
        check_range("height_m", self.height_m, -1000, 100_000)

    def place(self, whole_s: Ints, offset_s: Floats) -> Place:
        from skyfield.api import wgs84
        from skyfield.sgp4lib import theta_GMST1982

        days, seconds = np.divmod(whole_s, DAY_S)
        ut1_lead_s = _timescale().utc(1970, 1, 1 + days, 0, 0, seconds + offset_s).dut1
        sidereal_rad, _ = theta_GMST1982(*_julian(whole_s, offset_s + ut1_lead_s))
        angle = sidereal_rad + np.radians(self.longitude_deg)

        def turned(from_axis: float, north: float) -> Floats:
            x, y = from_axis * np.cos(angle), from_axis * np.sin(angle)
            return np.stack([x, y, np.full_like(angle, north)], axis=-1)

        from_axis_m, _, north_m = wgs84.latlon(self.latitude_deg, 0, self.height_m).itrs_xyz.m
        latitude = np.radians(self.latitude_deg)
        return Place(turned(from_axis_m, north_m), turned(np.cos(latitude), np.sin(latitude)))
