"""Received power and noise from a link budget."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import check_positive, check_range
from ..orbit import SPEED_OF_LIGHT

BOLTZMANN = 1.380649e-23  # J/K


@dataclass(frozen=True)
class LinkBudget:
    """`gain_dbi` is the receiving antenna's: one number, or (elevation_deg, dBi) points."""

    eirp_dbw: float
    system_temperature_k: float
    gain_dbi: float | Sequence[tuple[float, float]] = 0.0
    losses_db: float = 0.0

    def __post_init__(self) -> None:
        check_range("eirp_dbw", self.eirp_dbw, -100, 100)
        check_positive("system_temperature_k", self.system_temperature_k)
        check_range("losses_db", self.losses_db, 0, 200)
        pattern = self._pattern()
        if pattern.shape[1:] != (2,) or not np.isfinite(pattern).all() or not len(pattern):
            raise ValueError("gain_dbi must be a number or a list of (elevation_deg, dBi)")
        if (np.diff(pattern[:, 0]) <= 0).any():
            raise ValueError("gain_dbi must list its elevations in rising order")

    def _pattern(self) -> Floats:
        gain = np.asarray(self.gain_dbi, float)
        return gain if gain.ndim else np.array([[0.0, gain]])

    def cn0_dbhz(self, carrier_hz: float, range_m: Floats, elevation_deg: Floats) -> Floats:
        path_loss_db = 20 * np.log10(4 * np.pi * range_m * carrier_hz / SPEED_OF_LIGHT)
        gain_db = np.interp(elevation_deg, *self._pattern().T)
        noise_dbw_per_hz = 10 * np.log10(BOLTZMANN * self.system_temperature_k)
        return self.eirp_dbw - path_loss_db + gain_db - self.losses_db - noise_dbw_per_hz
