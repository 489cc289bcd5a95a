"""The paper's four filters, as printed: its Algorithm 1, with or without gate and Huber weight."""

from functools import lru_cache
from math import inf, isnan, nan, sqrt

import numpy as np

from .. import kalman
from ..arrays import Floats
from .model import PHASE, PRIOR_COVARIANCE, RANGE_ROW, Model
from .prediction import Prediction
from .records import Residual, Solution

# The gate and Huber's threshold, in sigmas of (27).
_THRESHOLDS = {"ekf": (inf, inf), "gating": (3, inf), "huber": (inf, 1.5), "hybrid": (4, 1.5)}
_READOUT = np.vstack([np.eye(5), [0, 1, 0, 1, 0]])


@lru_cache(maxsize=16)
def _step(model: Model, dt_s: float) -> tuple[Floats, Floats]:
    return model.transition(dt_s), model.process_noise(dt_s)


class PrintedFilter:
    """Takes the previous phase as known to its own variance, and never revises it."""

    def __init__(self, model: Model, method: str, start: Floats) -> None:
        self._model = model
        self._gate, self._huber = _THRESHOLDS[method]
        self._row_before, self._row = model.doppler_rows()
        self._state = kalman.Estimate(start, PRIOR_COVARIANCE)

    def step(self, dt_s: float, seen: Residual, _: Prediction) -> list[Solution]:
        before = self._state
        state = kalman.predict(before, *_step(self._model, dt_s))
        distrust = innovation = nan
        if not isnan(seen.doppler_mps):
            coupling = self._row_before[PHASE]
            innovation = seen.doppler_mps - state.mean @ self._row - coupling * before.mean[PHASE]
            inherited = coupling**2 * before.covariance[PHASE, PHASE]
            spread = seen.doppler_variance + kalman.predicted_variance(state, self._row) + inherited
            weight = self._weight(abs(innovation) / sqrt(spread))
            if weight:
                variance = inherited + seen.doppler_variance / weight
                state = kalman.update(state, self._row, innovation, variance)
            distrust = 1 - weight
        if not isnan(seen.range_m):
            missed_m = seen.range_m - state.mean @ RANGE_ROW
            state = kalman.update(state, RANGE_ROW, missed_m, seen.range_variance)
        self._state = state
        means = _READOUT.dot(state.mean).tolist()
        variances = _READOUT.dot(state.covariance).dot(_READOUT.T).diagonal().tolist()
        range_outlier = nan if isnan(seen.range_m) else 0.0
        return [Solution(means, variances, float(distrust), range_outlier, float(innovation))]

    def finish(self) -> list[Solution]:
        return []

    def _weight(self, sigmas: float) -> float:
        if sigmas > self._gate:
            return 0.0
        return 1.0 if sigmas <= self._huber else self._huber / sigmas  # (28)
