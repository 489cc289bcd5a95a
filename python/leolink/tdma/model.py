"""The model that both stitchers share, and the rows that they take."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Records
from ..bindings import tdma as native
from ..channel import Oscillator
from ..checks import check_count, check_range


@dataclass(frozen=True)
class PhaseModel:
    """A carrier whose bursts are each shifted by an unknown multiple of 1 / `ambiguity` cycle.

    `oscillator` is the noise of both clocks together. The frequency is known at first to within
    `frequency_sigma_hz` of `frequency_hz`. Either of the last two above 0 adds a state for the
    Doppler rate: how far it may be from 0 at first, and how far it wanders in one second.
    """

    carrier_hz: float
    ambiguity: int
    oscillator: Oscillator
    frequency_hz: float = 0.0
    frequency_sigma_hz: float = 100.0
    rate_sigma_hz_per_s: float = 0.0
    rate_walk_hz_per_s: float = 0.0

    def __post_init__(self) -> None:
        check_range("carrier_hz", self.carrier_hz, 1, 1e12)
        check_count("ambiguity", self.ambiguity, 1, 64)
        check_range("frequency_hz", self.frequency_hz, -1e8, 1e8)
        check_range("frequency_sigma_hz", self.frequency_sigma_hz, 1e-6, 1e5)
        check_range("rate_sigma_hz_per_s", self.rate_sigma_hz_per_s, 0, 1e5)
        check_range("rate_walk_hz_per_s", self.rate_walk_hz_per_s, 0, 1e5)

    def _native(self) -> native.PhaseModel:
        return native.PhaseModel(
            int(self.ambiguity),
            self.oscillator.bias_diffusion * self.carrier_hz**2,
            self.oscillator.drift_diffusion * self.carrier_hz**2,
            self.rate_walk_hz_per_s**2,
            self.frequency_hz,
            self.frequency_sigma_hz,
            self.rate_sigma_hz_per_s,
        )


def phase_rows(
    time_s: ArrayLike, burst: ArrayLike, phase_cycles: ArrayLike, sigma_cycles: ArrayLike
) -> Records:
    """Rows for a stitcher. Neighbours with one `burst` number share their shift.

    A row whose phase is NaN only asks for an estimate at its time.
    """
    columns = np.broadcast_arrays(time_s, burst, phase_cycles, sigma_cycles)
    return np.stack(columns, axis=-1).astype(float, order="C").view(native.PHASE_ROW).ravel()


class RowError(ValueError):
    """A row that cannot be used."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(index, cause)
        self.index, self.cause = index, cause

    def __str__(self) -> str:
        return f"row {self.index}: {self.cause}"


def check_rows(rows: Records, earliest_s: float = -math.inf) -> None:
    if fault := native.first_fault(rows, earliest_s):
        raise RowError(*fault)


def is_measured(rows: Records) -> NDArray[np.bool_]:
    return np.isfinite(rows["phase_cycles"]) & np.isfinite(rows["sigma_cycles"])
