"""Received power and noise from a link budget."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import check_choice, check_positive, check_range
from ..orbit import SPEED_OF_LIGHT, Station
from .atmosphere import Gases, Rain

BOLTZMANN = 1.380649e-23  # J/K

# Each polarisation as a tilt from the horizontal and an ellipticity, in degrees.
POLARISATIONS = {"rhcp": (45, -45), "lhcp": (45, 45), "horizontal": (0, 0), "vertical": (90, 0)}
_DEEPEST_NULL_DB = 25.0  # real antennas have sidelobes, and hear some of the other polarisation


@dataclass(frozen=True)
class LinkBudget:
    """`gain_dbi` is the receiving antenna's: one number, or (elevation_deg, dBi) points.

    It points `pointing_error_deg` beside the satellite, and is `beamwidth_deg` wide at half power.
    `polarisation` is that of the two antennas: each `rhcp`, `lhcp`, `horizontal`, `vertical`, or
    the degrees from the horizontal of a linear one.
    """

    eirp_dbw: float
    system_temperature_k: float
    gain_dbi: float | Sequence[tuple[float, float]] = 0.0
    losses_db: float = 0.0
    gases: Gases | None = None
    rain: Rain | None = None
    pointing_error_deg: float = 0.0
    beamwidth_deg: float | None = None
    polarisation: tuple[str | float, str | float] | None = None

    def __post_init__(self) -> None:
        check_range("eirp_dbw", self.eirp_dbw, -100, 100)
        check_positive("system_temperature_k", self.system_temperature_k)
        check_range("losses_db", self.losses_db, 0, 200)
        check_range("pointing_error_deg", self.pointing_error_deg, 0, 180)
        if self.beamwidth_deg is not None:
            check_range("beamwidth_deg", self.beamwidth_deg, 1e-3, 360)
        elif self.pointing_error_deg:
            raise ValueError("a pointing error needs the antenna's beamwidth")
        self._ellipses()
        pattern = self._pattern()
        if pattern.shape[1:] != (2,) or not np.isfinite(pattern).all() or not len(pattern):
            raise ValueError("gain_dbi must be a number or a list of (elevation_deg, dBi)")
        if (np.diff(pattern[:, 0]) <= 0).any():
            raise ValueError("gain_dbi must list its elevations in rising order")

    def _pattern(self) -> Floats:
        gain = np.asarray(self.gain_dbi, float)
        return gain if gain.ndim else np.array([[0.0, gain]])

    def _ellipses(self) -> Floats:
        """Tilt and ellipticity of each antenna, in degrees. Unless told, both are circular."""
        ends = self.polarisation or ("rhcp", "rhcp")
        if len(ends) != 2:
            raise ValueError("polarisation must be two: the transmitter's and the receiver's")
        for end in ends:
            if isinstance(end, str):
                check_choice("polarisation", end.lower(), POLARISATIONS)
            else:
                check_range("polarisation", end, -360, 360)
        return np.array([POLARISATIONS[e.lower()] if isinstance(e, str) else (e, 0) for e in ends])

    def terms(
        self,
        carrier_hz: float,
        range_m: Floats,
        elevation_deg: Floats,
        station: Station | None = None,
    ) -> dict[str, Floats]:
        """The losses, the gain, and what is received. Gases and rain need the `station`."""
        ellipses, nothing = self._ellipses(), np.zeros_like(range_m * elevation_deg)
        gas_db: Floats = nothing
        rain_db: Floats = nothing
        if (self.gases or self.rain) and station is None:
            raise ValueError("loss by gases or rain is for a link to a station")
        if self.gases and station:
            gas_db = self.gases.loss_db(carrier_hz, elevation_deg, station)
        if self.rain and station:
            rain_db = self.rain.loss_db(carrier_hz, elevation_deg, station, ellipses[0, 0])
        # The power that passes is the squared cosine of half the angle on the Poincare sphere.
        tilts, shapes = 2 * np.radians(ellipses.T)
        alike = np.sin(shapes).prod() + np.cos(shapes).prod() * np.cos(tilts[0] - tilts[1])
        crossed_db = 10 * np.log10(2 / max(1 + alike, 1e-9))
        beside_db = 12 * (self.pointing_error_deg / (self.beamwidth_deg or 1)) ** 2
        losses = {
            "path_loss_db": 20 * np.log10(4 * np.pi * range_m * carrier_hz / SPEED_OF_LIGHT),
            "gas_loss_db": gas_db,
            "rain_loss_db": rain_db,
            "pointing_loss_db": nothing + min(beside_db, _DEEPEST_NULL_DB),
            "polarisation_loss_db": nothing + min(crossed_db, _DEEPEST_NULL_DB),
        }
        gain_db = np.interp(elevation_deg, *self._pattern().T)
        received_dbw = self.eirp_dbw + gain_db - self.losses_db - sum(losses.values())
        cn0_dbhz = received_dbw - 10 * np.log10(BOLTZMANN * self.system_temperature_k)
        return {**losses, "gain_dbi": gain_db, "received_dbw": received_dbw, "cn0_dbhz": cn0_dbhz}

    def cn0_dbhz(
        self,
        carrier_hz: float,
        range_m: Floats,
        elevation_deg: Floats,
        station: Station | None = None,
    ) -> Floats:
        return self.terms(carrier_hz, range_m, elevation_deg, station)["cn0_dbhz"]
