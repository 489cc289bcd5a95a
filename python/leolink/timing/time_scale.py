"""The time of an ensemble of clocks, from their differences alone."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..checks import check_range
from . import student_t
from .clock_model import Mask
from .ensemble import TRIAL, Clocks

_LARGEST_READING_S = 1e10
_RESOLUTION = 1e-15  # of a reading: a few units of its last place
_ANOMALY = 5.0  # scales; a clock beyond this has no say in that epoch
_STRIKES = 3  # anomalies in a row that mean a new frequency; one wrong reading makes two
_SEARCH_NU = 3.0  # tails heavy enough that a group of wild clocks cannot outvote the rest
_FIRST_NU = 4.0
_NU_BATCH = 32  # epochs between estimates of nu
_NU_KEPT = 0.9  # of the evidence from before each batch
_FORGOTTEN_AFTER = 1000  # epochs of absence, once room is wanted for other clocks


class Epoch(NamedTuple):
    """The arrays follow `names`, the clocks that were read."""

    timescale_s: float  # against the readings' reference; NaN if no clock was read
    gaussian_s: float  # the same, had every prediction been weighted by its variance alone
    nu: float
    names: list[str]
    weights: Floats  # they sum to 1
    scales_s: Floats  # of each clock's prediction error; NaN while it is on trial
    anomalies: Mask


class _Vote(NamedTuple):
    location_s: float
    gaussian_s: float
    weights: Floats
    scales_s: Floats
    anomalies: Mask


class TimeScale:
    """Each clock's reading less its predicted offset is one estimate of the ensemble's time.

    These are combined by Student-t maximum likelihood, with a learnt scale for each clock and
    with `nu` degrees of freedom, which are estimated if it is None.
    """

    def __init__(self, nu: float | None = None) -> None:
        if nu is not None:
            check_range("nu", nu, 1, 1000)
        self._nu, self._nu_is_free = nu or _FIRST_NU, nu is None
        self._squares: list[Floats] = []
        self._nu_evidence = np.zeros_like(student_t.NUS)
        self._clocks = Clocks.unseen(0)
        self._names: list[str] = []
        self._known: dict[str, tuple[int, Floats]] = {}  # when each was set aside, and its column
        self._epochs = 0
        self._time_s = -math.inf
        self._last = self._before_last = (math.nan, math.nan)  # (time_s, timescale_s)
        self._gaussian_lead_s = 0.0

    def step(self, time_s: float, readings_s: Mapping[str, float]) -> Epoch:
        """Take the clocks' readings against any one reference. NaN is no reading."""
        check_range("time_s", time_s, -1e11, 1e11)
        if time_s <= self._time_s:
            raise ValueError(f"time_s must rise, but {time_s} follows {self._time_s}")
        read = {name: s for name, s in readings_s.items() if abs(s) < _LARGEST_READING_S}
        self._time_s, names = time_s, list(read)
        if not read:
            none = np.empty(0)
            return Epoch(math.nan, math.nan, self._nu, names, none, none, none > 0)

        self._epochs += 1
        if names != self._names:
            self._change_clocks(names)
        clocks, values_s = self._clocks, np.fromiter(read.values(), float)
        dt_s = time_s - clocks.seen_s
        estimates_s = values_s - clocks.offset_s - clocks.drift * dt_s
        if clocks.age.min() >= TRIAL:
            vote = self._vote_and_learn(clocks, dt_s, estimates_s)
        else:
            vote = self._vote_with_newcomers(dt_s, estimates_s, values_s)
        clocks.offset_s[:] = values_s - vote.location_s
        clocks.seen_s[:] = time_s

        self._before_last, self._last = self._last, (time_s, vote.location_s)
        self._gaussian_lead_s += vote.gaussian_s - vote.location_s
        return Epoch(
            vote.location_s, vote.location_s + self._gaussian_lead_s, self._nu, names, *vote[2:]
        )

    def _change_clocks(self, names: list[str]) -> None:
        """Set aside those that were not read this time, and fetch or enrol the others."""
        for name, column in zip(self._names, self._clocks.table.T, strict=True):
            self._known[name] = self._epochs, column.copy()
        if not self._known.keys() >= set(names):
            oldest = self._epochs - _FORGOTTEN_AFTER
            kept = {name for name, (epoch, _) in self._known.items() if epoch >= oldest}
            self._known = {n: entry for n, entry in self._known.items() if n in kept or n in names}
        unseen = 0, Clocks.unseen(1).table[:, 0]
        self._clocks = Clocks(np.column_stack([self._known.get(n, unseen)[1] for n in names]))
        self._names = names

    def _vote_with_newcomers(self, dt_s: Floats, estimates_s: Floats, values_s: Floats) -> _Vote:
        """Clocks on trial have no say, unless there are no others: then the oldest of them do."""
        clocks = self._clocks
        founding = bool(clocks.age.max() < TRIAL)
        voters = np.flatnonzero(clocks.age >= min(TRIAL, clocks.age.max()))
        watched = np.flatnonzero((clocks.age >= 0) & (clocks.age < TRIAL))
        part = clocks[voters]
        if founding:
            vote = self._founders_vote(part, dt_s[voters], estimates_s[voters], values_s[voters])
        else:
            vote = self._vote_and_learn(part, dt_s[voters], estimates_s[voters])
            clocks.table[:, voters] = part.table
        if len(watched):
            part = clocks[watched]
            part.watch(dt_s[watched], estimates_s[watched] - vote.location_s, founding)
            clocks.table[:, watched] = part.table
        np.maximum(clocks.age, 0, out=clocks.age)

        weights, scales_s = np.zeros_like(dt_s), np.full_like(dt_s, np.nan)
        anomalies = np.zeros(len(dt_s), bool)
        weights[voters], scales_s[voters], anomalies[voters] = vote[2:]
        return _Vote(vote.location_s, vote.gaussian_s, weights, scales_s, anomalies)

    def _founders_vote(
        self, clocks: Clocks, dt_s: Floats, estimates_s: Floats, values_s: Floats
    ) -> _Vote:
        count, age = len(dt_s), clocks.age[0]
        weights: Floats = np.ones(count)
        if age < 0:
            location_s = self._carried_over(values_s)
        elif age < 2:  # it takes two intervals to see any scatter
            location_s = float(np.median(estimates_s))
        else:
            precisions = clocks.precisions(dt_s)
            start_s = student_t.likeliest_sample(estimates_s, precisions, _SEARCH_NU)
            location_s, weights = student_t.locate(estimates_s, precisions, _SEARCH_NU, start_s)
        unknown = np.full(count, np.nan)
        return _Vote(location_s, location_s, weights / weights.sum(), unknown, unknown > 0)

    def _carried_over(self, values_s: Floats) -> float:
        """With no clock that has been seen before, only the reference links past and present."""
        (earlier_s, first_s), (later_s, second_s) = self._before_last, self._last
        if math.isnan(later_s):
            return float(np.median(values_s))
        rate = 0.0 if math.isnan(earlier_s) else (second_s - first_s) / (later_s - earlier_s)
        return second_s + rate * (self._time_s - later_s)

    def _vote_and_learn(self, clocks: Clocks, dt_s: Floats, estimates_s: Floats) -> _Vote:
        rounding_s = _RESOLUTION * max(abs(float(estimates_s[0])), 1e-9)
        precisions = np.minimum(clocks.precisions(dt_s), rounding_s**-2)
        total = float(precisions.sum())
        gaussian_s = float(precisions @ estimates_s) / total

        start_s, counted = gaussian_s, precisions
        anomalies = (estimates_s - start_s) ** 2 * precisions > _ANOMALY**2
        if anomalies.any():
            start_s = student_t.likeliest_sample(estimates_s, precisions, _SEARCH_NU)
            start_s, _ = student_t.locate(estimates_s, precisions, _SEARCH_NU, start_s)
            distances = (estimates_s - start_s) ** 2 * precisions
            anomalies = distances > max(_ANOMALY**2, distances.min())
            counted = precisions * ~anomalies
        location_s, weights = student_t.locate(estimates_s, counted, self._nu, start_s)

        errors_s = estimates_s - location_s
        squares = np.minimum(errors_s**2 * precisions, _ANOMALY**2)
        weight = float(weights.sum())
        pull_s, roots = errors_s * weights / precisions, np.sqrt(precisions)
        # A clock's error seems smaller by its own share of the time scale. Without that share
        # added back, the best clock would look ever better and take all the weight.
        evidence = student_t.trust(squares, self._nu) * squares + precisions / total
        clocks.learn(dt_s, pull_s, pull_s * roots, evidence)
        clocks.strikes[:] = (clocks.strikes + 1) * anomalies
        if counted is not precisions:
            clocks.age[clocks.strikes >= _STRIKES] = 0
        if self._nu_is_free:
            self._learn_nu(squares)
        return _Vote(location_s, gaussian_s, weights / weight, 1 / roots, anomalies)

    def _learn_nu(self, squares: Floats) -> None:
        self._squares.append(squares)
        if len(self._squares) == _NU_BATCH:
            self._nu_evidence *= _NU_KEPT
            self._nu_evidence += student_t.log_likelihoods(np.concatenate(self._squares))
            self._nu = round(float(student_t.likeliest_nu(self._nu_evidence)), 2)
            self._squares.clear()
