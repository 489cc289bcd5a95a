"""A simulated clock with GNSS and PTP readings, and the faults that GNSS may suffer."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..bindings.timing import SLOW_TIMES_S
from ..checks import check_choice, check_range
from .clock_model import ClockModel

FAULTS = ("none", "outage", "step", "ramp", "noise")
PTP_INTERVAL_S = 10


@dataclass(frozen=True)
class Fault:
    """`size` is a step in s, a ramp in s/s, or the sigma of added noise in s."""

    kind: str = "none"
    size: float = 0.0
    start_s: float = 50_000.0
    duration_s: float = 10_000.0

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, FAULTS)
        check_range("size", self.size, 0 if self.kind == "noise" else -1, 1)
        check_range("start_s", self.start_s, 0)
        check_range("duration_s", self.duration_s, 0)

    def error_s(self, elapsed_s: Floats, noise: Floats) -> Floats:
        """What it adds to GNSS at those times, given unit `noise` of the readings' shape."""
        since_s = elapsed_s - self.start_s
        forms: dict[str, Floats | float]
        forms = {"none": 0, "outage": math.nan, "step": 1, "ramp": since_s, "noise": noise}
        active = (since_s >= 0) & (since_s < self.duration_s)
        return np.where(active, self.size * forms[self.kind], 0.0)


class Readings(NamedTuple):
    """Time is the last axis. NaN is no reading."""

    elapsed_s: Floats
    bias_s: Floats  # the truth, as is the drift
    drift: Floats
    gnss_s: Floats
    ptp_s: Floats


class ClockSimulator:
    """Clocks that start on time, read by GNSS every second and by PTP every ten."""

    def __init__(
        self, model: ClockModel, rng: np.random.Generator, shape: tuple[int, ...] = ()
    ) -> None:
        self._model, self._rng, self._shape = model, rng, shape
        self._elapsed_s = 0
        self._bias_s, self._drift = np.zeros((2, *shape, 1))
        kinds = [(model.gnss_wander_s, model.gnss_wander_time_s)]
        kinds += [(model.gnss_slow_s, time_s) for time_s in SLOW_TIMES_S if model.gnss_slow_s]
        self._wanders = [_Wander(*kind, rng.standard_normal((*shape, 1))) for kind in kinds]

    def run(self, seconds: int, fault: Fault) -> Readings:
        """The next `seconds` readings."""
        model, shape = self._model, (*self._shape, seconds)
        elapsed_s = self._elapsed_s + np.arange(seconds, dtype=float)
        bias_s, drift = model.oscillator.wander(np.ones(shape), self._rng)
        bias_s += self._bias_s + self._drift * np.arange(1, seconds + 1)
        drift += self._drift
        self._elapsed_s += seconds
        self._bias_s, self._drift = bias_s[..., -1:], drift[..., -1:]

        white, added = self._rng.standard_normal((2, *shape))
        gnss_s = bias_s + model.gnss_sigma_s * white + fault.error_s(elapsed_s, added)
        gnss_s += sum(wander.run(shape, self._rng) for wander in self._wanders if wander.rms_s)
        ptp_s = np.full(shape, np.nan)
        polled = elapsed_s % PTP_INTERVAL_S == 0
        ptp_s[..., polled] = self._rng.normal(bias_s[..., polled], model.ptp_sigma_s)
        return Readings(
            elapsed_s,
            bias_s,
            drift,
            gnss_s + (model.gnss_offset_s or 0),
            ptp_s + (model.ptp_offset_s or 0),
        )


class _Wander:
    """A first-order Gauss-Markov process, every second."""

    def __init__(self, rms_s: float, time_s: float, start_sigmas: Floats) -> None:
        self.rms_s, self._kept, self._state_s = rms_s, math.exp(-1 / time_s), rms_s * start_sigmas

    def run(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        from scipy.signal import lfilter

        kicks = rng.normal(0, self.rms_s * math.sqrt(1 - self._kept**2), shape)
        wander_s, self._state_s = lfilter([1], [1, -self._kept], kicks, zi=self._state_s)
        return wander_s
