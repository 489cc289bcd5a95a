"""Mixture filters on the exact state: one alone, or a bank that weighs candidate noise levels."""

from collections.abc import Callable
from copy import copy
from math import isnan, log, nan
from typing import NamedTuple

import numpy as np

from .. import kalman
from ..arrays import Floats
from . import exact, mixture, model
from .exact import ACCELERATION, JERK, Candidates, View
from .mixture import Values, Verdict
from .records import Residual, Solution
from .smoother import Recent

_ONES = np.ones(exact.SIZE)
_OUTPUTS = 6  # the means of a Solution
_RESOLUTION = 1e-10  # the most that one update shrinks a variance, so that rounding stays small
_BENEFIT_OF_DOUBT = 0.005  # one measurement costs a candidate at most this factor
# Real noise is uneven. This favours the level that covers it over one that calls the worse half
# outliers: the part of its likelihood that a candidate forfeits by rejecting a measurement.
_EXCUSE_COST = 0.7
_USUAL_NOISE_HZ = 150  # noisier candidates start as improbable, so that early outliers stand out
_LOST = 1e-10  # a candidate this improbable goes on from the state of the best


class Fit(NamedTuple):
    """How one measurement agreed with what was expected."""

    log_likelihood: float = nan
    innovation: float = nan
    sigmas: float = nan  # the innovation, over its spread without outliers
    outlier_probability: float = nan


_UNMEASURED = Fit()


class Bank:
    """With `candidates`, the arrays have an axis of filters. Without, there is one filter.

    No array is changed in place, so a shallow copy is a fork.
    """

    def __init__(self, levels: model.Model, lag: int) -> None:
        self.candidates: Candidates | None = None
        self.weights: Floats = np.ones(1)
        self._model = levels
        self._lag = lag
        self._state = exact.PRIOR
        self._regimes = mixture.Regimes()
        self._recent = Recent(np.zeros(0), np.zeros(0), np.zeros((0, exact.SIZE)))
        self._held: tuple[tuple[Fit, Fit], ...] = ()

    def restarted(self, candidates: Candidates, near: Residual, *, orbit: bool = False) -> "Bank":
        """A fork that knows of the motion only that it is somewhere `near` a measurement.

        With `orbit` it has forgotten the orbit's errors too.
        """
        fork = copy(self)
        count = len(candidates.extra_variance)
        if self.candidates is None:
            fork._rearrange(lambda array: np.repeat(array[None], count, axis=0))
            usual_variance = (_USUAL_NOISE_HZ * self._model.wavelength_m) ** 2
            fork.weights = 1 / (1 + (candidates.extra_variance / usual_variance) ** 2)
        by_noise = fork.weights.reshape(-1, candidates.motions).sum(axis=1)
        fork.weights = np.repeat(by_noise / by_noise.sum() / candidates.motions, candidates.motions)
        fork.candidates = candidates

        sigmas: dict[int, Values] = {
            exact.RANGE: exact.UNKNOWN_RANGE_M,
            exact.RATE: exact.UNKNOWN_RATE_MPS,
            ACCELERATION: candidates.acceleration_mps2,
            JERK: candidates.acceleration_mps2 / candidates.time_scale_s,
            **(exact.ORBIT_SIGMAS if orbit else {}),
        }
        kept, variances = np.ones(exact.SIZE), np.zeros((count, exact.SIZE))
        for index, sigma in sigmas.items():
            kept[index], variances[:, index] = 0, sigma**2
        centre = np.zeros((count, exact.SIZE))
        centre[:, exact.RANGE] = fork._state.mean[:, exact.RANGE]
        for index, value in (exact.RANGE, near.range_m), (exact.RATE, near.doppler_mps):
            if not isnan(value):
                centre[:, index] = value
        fork._move(np.diag(kept), variances[:, :, None] * np.eye(exact.SIZE))
        fork._state = fork._state._replace(mean=fork._state.mean + centre)
        return fork

    def keep_only(self, index: int) -> None:
        self._rearrange(lambda array: array[index])
        self.candidates, self.weights = None, np.ones(1)

    def predict(self, dt_s: float) -> None:
        self._move(*exact.step(self._model, self.candidates, dt_s))

    def coast(self, dt_s: float) -> None:
        """Carry the clock and the phase over a gap after which the motion will be forgotten."""
        transition, noise = (matrix.copy() for matrix in exact.step(self._model, None, dt_s))
        transition[: JERK + 1] = noise[: JERK + 1] = noise[:, : JERK + 1] = 0
        self._move(transition, noise)

    def update(self, seen: Residual, view: View) -> tuple[Fit, Fit]:
        """Take an epoch's measurements, and tell how the Doppler and the range fitted."""
        doppler = ranged = _UNMEASURED
        innovation = seen.doppler_mps - self._average(self._state.mean.dot(view.doppler_row))
        rad_per_m = 0.0
        # Range goes first: it sharpens the rate that the Doppler is judged against.
        if not isnan(seen.range_m):
            _, verdict, sigmas = self._measure(
                view.range_row, seen.range_m, seen.range_variance, mixture.RARE_OUTLIERS
            )
            ranged = self._fit(verdict, sigmas, nan)
            # Later ranges undo what Doppler does to the range, and put it down to the phase.
            if self._model.linewidth_hz:
                rad_per_m = 2 * np.pi / self._model.wavelength_m
        if not isnan(seen.doppler_mps):
            extra = 0.0 if self.candidates is None else self.candidates.extra_variance
            shares = self._plain(self._regimes.shares())
            cross, verdict, sigmas = self._measure(
                view.doppler_row, seen.doppler_mps, seen.doppler_variance + extra, shares
            )
            phase_cross = cross.T[exact.PHASE] + rad_per_m * cross.T[exact.RANGE]
            self._regimes = self._regimes.after(verdict, self._plain(phase_cross))
            doppler = self._fit(verdict, sigmas, innovation)
        if self.candidates is not None:
            self._revive(self.candidates)
        return doppler, ranged

    def solve(self, view: View, fits: tuple[Fit, Fit]) -> list[Solution]:
        """Close the epoch. Gives the solution that is `lag` epochs old, if there is one yet."""
        cross = view.readout @ self._state.covariance
        mean = self._state.mean.dot(view.readout.T)
        variance = (cross * view.readout).dot(_ONES)
        shift, widening = self._regimes.hindsight()
        mean.T[model.PHASE] += shift
        variance.T[model.PHASE] += widening
        if not self._lag:
            return [self._solution(mean, variance, fits)]
        self._recent = self._recent.joined(Recent(mean, variance, cross))
        self._held += (fits,)
        return self.release(keep=self._lag)

    def release(self, keep: int = 0) -> list[Solution]:
        solutions = []
        while len(self._held) > keep:
            oldest, self._recent = self._recent.split(_OUTPUTS)
            solutions.append(self._solution(oldest.mean, oldest.variance, self._held[0]))
            self._held = self._held[1:]
        return solutions

    def _solution(self, mean: Floats, variance: Floats, fits: tuple[Fit, Fit]) -> Solution:
        if self.candidates is not None:
            each, mean = mean, self.weights.dot(mean)
            variance = self.weights.dot(variance + (each - mean) ** 2)
        doppler, ranged = fits
        return Solution(
            mean.tolist(),
            variance.tolist(),
            doppler.outlier_probability,
            ranged.outlier_probability,
            doppler.innovation,
        )

    def _move(self, transition: Floats, noise: Floats) -> None:
        self._state = kalman.predict(self._state, transition, noise)
        if self._lag:
            self._recent = self._recent.predicted(transition)

    def _measure(
        self, row: Floats, value: float, variance: Values, shares: Values
    ) -> tuple[Floats, Verdict, Values]:
        """Update the state. Gives P h', the verdict, and the innovation in sigmas."""
        cross = self._state.covariance @ row
        innovation = value - self._plain(self._state.mean.dot(row))
        spread = abs(self._plain(cross.dot(row)))
        variance = variance + _RESOLUTION * spread
        verdict = mixture.weigh(innovation, spread, variance, shares)
        self._state = kalman.correct(self._state, cross, verdict.pull, verdict.shrink)
        if self._lag:
            self._recent = self._recent.corrected(row, cross, verdict.pull, verdict.shrink)
        return cross, verdict, innovation / (spread + variance) ** 0.5

    def _fit(self, verdict: Verdict, sigmas: Values, innovation: float) -> Fit:
        """Weigh the candidates by a verdict, and sum it up over them."""
        likelihood, sigmas = self._average(verdict.likelihood), self._average(sigmas)
        if self.candidates is not None:
            merit = verdict.likelihood * (1 - _EXCUSE_COST * verdict.outlier_probability)
            weights = self.weights * (merit / self._average(merit) + _BENEFIT_OF_DOUBT)
            self.weights = weights / weights.sum()
        return Fit(log(likelihood), innovation, sigmas, self._average(verdict.outlier_probability))

    def _plain(self, values: Floats) -> Values:
        """For one filter, Python's floats, which are several times faster than NumPy's."""
        return values.tolist() if self.candidates is None else values

    def _average(self, values: Values) -> float:
        return float(values if self.candidates is None else self.weights.dot(values))

    def _revive(self, candidates: Candidates) -> None:
        """Keep every candidate ready to take over, should the noise or the motion change."""
        lost = self.weights < _LOST
        if not lost.any():
            return
        source = np.where(lost, self.weights.argmax(), np.arange(len(lost)))
        self._rearrange(lambda array: array[source])
        self.weights = np.maximum(self.weights, _LOST)
        kept = np.ones((len(lost), exact.SIZE))
        kept[candidates.acceleration_mps2 == 0, ACCELERATION : JERK + 1] = 0
        mean, covariance = self._state
        self._state = kalman.Estimate(mean * kept, covariance * kept[:, None] * kept[..., None])
        self._recent = self._recent._replace(cross=self._recent.cross * kept[:, None])

    def _rearrange(self, change: Callable[[Floats], Floats]) -> None:
        """Do the same to the leading axis of everything that each filter has for itself."""
        self._state = kalman.Estimate(*map(change, self._state))
        self._recent = Recent(*map(change, self._recent))
        self._regimes = mixture.Regimes(*(change(array.T).T for array in self._regimes))
