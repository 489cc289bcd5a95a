"""The model that both stitchers share, and the rows that they take."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Records
from ..bindings import tdma as native
from ..channel import Oscillator
from ..checks import check_choice, check_count, check_range

LEVELS = ("h0", "hm2", "rate_walk_hz_per_s", "rate_sigma_hz_per_s", "jitter_cycles")
WIDEST_SIGMA_HZ = 1e5  # a wider prior leaves the filters no digits


@dataclass(frozen=True)
class PhaseModel:
    """A carrier whose bursts are each shifted by an unknown multiple of 1 / `ambiguity` cycle.

    `oscillator` is the noise of both clocks together. The frequency is known at first to within
    `frequency_sigma_hz` of `frequency_hz`. Either rate above 0 adds a state for the
    Doppler rate: how far it may be from 0 at first, and how far it wanders in one second.
    `jitter_cycles` is white noise in the phases that their sigmas leave out.

    Without an `oscillator`, the stitcher fits it to the bursts, and the rates and the jitter too
    unless they are above 0. `fit` names instead just which of these five to fit: "h0", "hm2",
    "rate_walk_hz_per_s", "rate_sigma_hz_per_s" and "jitter_cycles".
    """

    carrier_hz: float
    ambiguity: int
    oscillator: Oscillator | None = None
    frequency_hz: float = 0.0
    frequency_sigma_hz: float = 100.0
    rate_sigma_hz_per_s: float = 0.0
    rate_walk_hz_per_s: float = 0.0
    jitter_cycles: float = 0.0
    fit: Collection[str] | None = None

    def __post_init__(self) -> None:
        check_range("carrier_hz", self.carrier_hz, 1, 1e12)
        check_count("ambiguity", self.ambiguity, 1, 64)
        check_range("frequency_hz", self.frequency_hz, -1e8, 1e8)
        check_range("frequency_sigma_hz", self.frequency_sigma_hz, 1e-6, WIDEST_SIGMA_HZ)
        check_range("rate_sigma_hz_per_s", self.rate_sigma_hz_per_s, 0, 1e5)
        check_range("rate_walk_hz_per_s", self.rate_walk_hz_per_s, 0, 1e5)
        check_range("jitter_cycles", self.jitter_cycles, 0, 1)
        for name in self.fit or ():
            check_choice("each name in fit", name, LEVELS)

    def _levels(self) -> dict[str, float]:
        clocks = self.oscillator or Oscillator()
        return {name: getattr(clocks if name in LEVELS[:2] else self, name) for name in LEVELS}

    def _to_fit(self) -> list[str]:
        """Clocks that nobody gave are always fitted."""
        if self.oscillator is None and self.fit is None:
            return [name for name, level in self._levels().items() if not level]
        named = {*(self.fit or ()), *(LEVELS[:2] if self.oscillator is None else ())}
        return [name for name in LEVELS if name in named]

    def _native(self) -> native.PhaseModel:
        clocks = self.oscillator or Oscillator()
        return native.PhaseModel(
            int(self.ambiguity),
            clocks.bias_diffusion * self.carrier_hz**2,
            clocks.drift_diffusion * self.carrier_hz**2,
            self.rate_walk_hz_per_s**2,
            self.frequency_hz,
            self.frequency_sigma_hz,
            self.rate_sigma_hz_per_s,
            self.jitter_cycles,
        )

    def _as_fitted(self, kernel: native.PhaseModel) -> "PhaseModel":
        """With the kernel's levels, and nothing left to fit."""
        white, walk, rate_walk, rate_sigma, jitter = kernel.levels
        most = Oscillator(1e-9, 1e-9)
        h0 = most.h0 * min(white / (most.bias_diffusion * self.carrier_hz**2), 1)
        hm2 = most.hm2 * min(walk / (most.drift_diffusion * self.carrier_hz**2), 1)
        fitted = dict(zip(LEVELS, (h0, hm2, math.sqrt(rate_walk), rate_sigma, jitter), strict=True))
        levels: dict[str, Any] = self._levels() | {name: fitted[name] for name in self._to_fit()}
        clocks = Oscillator(levels.pop("h0"), levels.pop("hm2"))
        return replace(self, oscillator=clocks, fit=None, **levels)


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
