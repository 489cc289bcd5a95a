"""The geometry of a link, and the one smooth curve of its delay.

SGP4's velocity is not exactly the derivative of its position, so it is not used for Doppler.
The delay is sampled four times a second, each quarter second gets the polynomial through the
eight samples around it, and Doppler and its rate are that polynomial's derivatives.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from .bodies import Satellite, Station

SPEED_OF_LIGHT = 299_792_458.0  # m/s
EARTH_RADIUS_M = 6_371_000.0
PIECES_PER_SECOND = 4

STENCIL = np.arange(-3, 5)  # the knots that shape a piece, counted from its own start
_FIT = np.linalg.inv(np.vander(STENCIL.astype(float), increasing=True))


def fit_pieces(values: Floats) -> Floats:
    """Polynomial coefficients, constant first, from values at STENCIL on the last axis."""
    start = values[..., STENCIL == 0]
    coefficients = (values - start) @ _FIT.T  # differences keep the rounding small
    coefficients[..., :1] = start
    return coefficients


class Geometry(NamedTuple):
    """The transmitter as the receiver sees it."""

    delay_s: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    horizon_deg: Floats  # the elevation below which the Earth is in the way


@dataclass(frozen=True)
class Track:
    """A link at a series of reception times."""

    delay_s: Floats
    delay_rate: Floats  # s/s
    delay_acceleration: Floats  # s/s^2
    elevation_deg: Floats
    azimuth_deg: Floats

    @property
    def range_m(self) -> Floats:
        return SPEED_OF_LIGHT * self.delay_s

    @property
    def range_rate_mps(self) -> Floats:
        return SPEED_OF_LIGHT * self.delay_rate

    def doppler_hz(self, carrier_hz: float) -> Floats:
        """Positive while the range shrinks."""
        return -carrier_hz * self.delay_rate

    def doppler_rate_hz_per_s(self, carrier_hz: float) -> Floats:
        return -carrier_hz * self.delay_acceleration


@dataclass(frozen=True)
class Link:
    """From a satellite to a ground station or to a second satellite."""

    transmitter: Satellite
    receiver: Station | Satellite

    @property
    def station(self) -> Station | None:
        return self.receiver if isinstance(self.receiver, Station) else None

    def check_usable(self, time_s: float) -> None:
        """Raise if an orbit has decayed by then, and warn of stale elements."""
        for end in (self.transmitter, self.receiver):
            if isinstance(end, Satellite):
                end.check_usable(time_s)

    def track(self, time_s: ArrayLike, offset_s: ArrayLike = 0.0) -> Track:
        """The link at the Unix times `time_s + offset_s`, a sum that is formed without rounding."""
        whole_s, fraction_s = _split(time_s, offset_s)
        within, u = np.divmod(fraction_s * PIECES_PER_SECOND, 1)
        pieces = whole_s * PIECES_PER_SECOND + within.astype(np.int64)
        knots, indices = np.unique((pieces[:, None] + STENCIL).ravel(), return_inverse=True)
        curves = fit_pieces(self.at_knots(knots).delay_s[indices].reshape(-1, len(STENCIL))).T
        delay, rate, acceleration = (
            polynomial.polyval(u, polynomial.polyder(curves, n, PIECES_PER_SECOND), tensor=False)
            for n in range(3)
        )
        seen = self._geometry(whole_s, fraction_s)
        return Track(delay, rate, acceleration, seen.elevation_deg, seen.azimuth_deg)

    def geometry(self, time_s: ArrayLike, offset_s: ArrayLike = 0.0) -> Geometry:
        """Cheaper than `track`, where no derivative is needed."""
        return self._geometry(*_split(time_s, offset_s))

    def at_knots(self, knots: Ints) -> Geometry:
        """The geometry where pieces begin: knot k is at the Unix time k / PIECES_PER_SECOND."""
        whole_s, within = np.divmod(knots, PIECES_PER_SECOND)
        return self._geometry(whole_s, within / PIECES_PER_SECOND)

    def _geometry(self, whole_s: Ints, offset_s: Floats) -> Geometry:
        here, up = self.receiver.place(whole_s, offset_s)

        # Light time: a straight line finds the time of sending to picoseconds, and SGP4 the rest.
        there, velocity = self.transmitter.state(whole_s, offset_s)
        delay_s = np.zeros_like(offset_s)
        for _ in range(3):
            delay_s = _length(there - velocity * delay_s[:, None] - here) / SPEED_OF_LIGHT
        sight = self.transmitter.state(whole_s, offset_s - delay_s)[0] - here
        range_m = _length(sight)
        if not range_m.all():
            raise ValueError(f"{self.transmitter} is at both ends of the link")

        east = np.cross([0.0, 0.0, 1.0], up)
        rise, across = _dot(sight, up), _length(np.cross(sight, up))
        elevation_deg = np.degrees(np.arctan2(rise, across))
        azimuth_deg = np.degrees(np.arctan2(_dot(sight, east), _dot(sight, np.cross(up, east))))

        horizon_deg = np.zeros_like(range_m)
        if isinstance(self.receiver, Satellite):
            dip = np.arccos(np.minimum(EARTH_RADIUS_M / _length(here), 1))
            horizon_deg = np.where(range_m > _length(here) * np.sin(dip), -np.degrees(dip), -90)
        return Geometry(range_m / SPEED_OF_LIGHT, elevation_deg, azimuth_deg % 360, horizon_deg)


def _split(time_s: ArrayLike, offset_s: ArrayLike) -> tuple[Ints, Floats]:
    whole, fraction = np.divmod(np.asarray(time_s, float), 1)
    carry, fraction = np.divmod(np.atleast_1d(fraction + np.asarray(offset_s, float)), 1)
    if not np.isfinite(fraction).all():
        raise ValueError("times must be finite")
    return (whole + carry).astype(np.int64), fraction


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=-1)


def _length(a: Floats) -> Floats:
    return np.sqrt(_dot(a, a))
