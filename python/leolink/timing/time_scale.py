"""The time of an ensemble of clocks, from their differences alone."""

import math
from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..bindings import timing
from ..checks import check_range


class Epoch(NamedTuple):
    """The arrays follow `names`, the clocks that were read."""

    timescale_s: float  # against the readings' reference; NaN if no clock was read
    gaussian_s: float  # the same, had every prediction been weighted by its variance alone
    nu: float
    names: list[str]
    weights: Floats  # they sum to 1
    scales_s: Floats  # of each clock's prediction error; NaN while it is on trial
    anomalies: Mask


class Epochs(NamedTuple):
    """The same for many epochs. The last three have a column for each name."""

    timescale_s: Floats
    gaussian_s: Floats
    nu: Floats
    names: list[str]
    weights: Floats  # NaN where a clock was not read
    scales_s: Floats
    anomalies: Mask


class TimeScale:
    """Each clock's reading less its predicted offset is one estimate of the ensemble's time.

    These are combined by Student-t maximum likelihood, with a learnt scale for each clock and
    with `nu` degrees of freedom, which are estimated if it is None.
    """

    def __init__(self, nu: float | None = None) -> None:
        self._kernel, self._time_s = timing.TimeScale(nu), math.nextafter(-1e11, -math.inf)

    def step(self, time_s: float, readings_s: Mapping[str, float]) -> Epoch:
        """Take the clocks' readings against any one reference. NaN is no reading."""
        epochs = self.run(np.array([time_s]), list(readings_s), np.array([*readings_s.values()]))
        read = np.isfinite(epochs.weights[0])
        timescale_s, gaussian_s, nu = (float(field[0]) for field in epochs[:3])
        weights, scales_s = epochs.weights[0, read], epochs.scales_s[0, read]
        names = list(compress(epochs.names, read))
        return Epoch(
            timescale_s, gaussian_s, nu, names, weights, scales_s, epochs.anomalies[0, read]
        )

    def run(self, time_s: Floats, names: list[str], readings_s: Floats) -> Epochs:
        """Many steps: `readings_s` has a row for each time and a column for each name."""
        for now_s in time_s.tolist():
            if not self._time_s < now_s <= 1e11:
                check_range("time_s", now_s, -1e11, 1e11)
                raise ValueError(f"time_s must rise, but {now_s} follows {self._time_s}")
            self._time_s = now_s
        (timescale_s, gaussian_s, nu), shares = self._kernel.run(time_s, names, readings_s, 0)
        return Epochs(timescale_s, gaussian_s, nu, names, shares[0], shares[1], shares[2] > 0)
