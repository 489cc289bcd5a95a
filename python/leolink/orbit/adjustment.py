"""Adjusting one object's elements to Doppler curves, for `identify` and `fit`.

How wrong the elements are is not known, so each of the QUALITIES is weighed by its evidence.

A pass may be taken as mistimed, by seconds. That is too much for a straight line, so its clock's
error is appended to the change of the elements, and found with it.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..formats.elements import Elements
from .arcs import LOWEST_SINE
from .bodies import Satellite
from .changes import LEAD, QUALITIES, STEPS, changed, lead_gradient, neighbours, sigmas_of
from .curves import DopplerCurve, as_rate_mps, retimed
from .lead import rough_lead
from .least_squares import Linear, Solution, solve, without_orbit
from .scatter import normal_points
from .transmitter import Transmitter

MISTIMED_S = 10.0  # the sigma of a clock that is not kept right

_FEWEST_POINTS = 4  # in all
_ONE_BAND = 1e-3  # how far the passes' frequencies may differ, as a part of them
_UNSEEN_COST = 40.0  # in log evidence, for each pass that lies there
_STRAIGHT_MPS = 200.0  # derivatives are taken anew after changes of this size
_HOPELESS = 25.0  # narrower priors are not tried once the log evidence has fallen by this
_PARTS = len(STEPS)


class Observations:
    """Curves as normal points, and all that is the same for every object."""

    def __init__(self, curves: Sequence[DopplerCurve]) -> None:
        if (count := sum(len(curve.time_s) for curve in curves)) < _FEWEST_POINTS:
            raise ValueError(f"{count} points are too few: an orbit needs {_FEWEST_POINTS} or more")
        middles_hz = [float(np.median(curve.frequency_hz)) for curve in curves]
        if np.ptp(middles_hz) > _ONE_BAND * min(middles_hz):
            low, high = min(middles_hz) / 1e6, max(middles_hz) / 1e6
            raise ValueError(f"passes at {low:.3f} and {high:.3f} MHz are not of one transmitter")
        self.reference_hz = float(np.median(middles_hz))
        self.passes = [
            normal_points(c.time_s, as_rate_mps(c.frequency_hz / self.reference_hz), c.sigma_hz)
            for c in curves
        ]
        self.curves = [c.thinned(one.rows) for c, one in zip(curves, self.passes, strict=True)]
        self.middles_s = np.array([one.time_s.mean() for one in self.passes])

    @cached_property
    def without_orbit(self) -> Solution:
        return without_orbit(self.passes)


def first_guess(seen: Observations, elements: Elements) -> Floats:
    """Rows of each pass's lead by itself, and of its sigma."""
    satellite, pairs = Satellite(elements), zip(seen.curves, seen.passes, strict=True)
    return np.transpose([rough_lead(satellite, curve.stations, one) for curve, one in pairs])


def adjust(
    seen: Observations, elements: Elements, leads: Floats | None, mistimed: Sequence[int] = ()
) -> list[Solution | None]:
    """A solution for each of the QUALITIES, or None where it has none worth having.

    Its values are the change of the elements, and then how fast each mistimed clock is. `leads`
    are those of `first_guess`, which a satellite that may be minutes early or late needs.
    """
    solutions: list[Solution | None] = [None] * len(QUALITIES)
    start: Floats = np.zeros(_PARTS + len(mistimed))
    if leads is not None:
        with suppress(ValueError):
            start = _along_the_track(seen, elements, leads, mistimed)
    model, best = _Model(seen, elements, mistimed), -np.inf
    transmitter = Transmitter(seen.passes)
    for index, quality in enumerate(QUALITIES):
        sigmas = np.r_[sigmas_of(elements, quality), [MISTIMED_S] * len(mistimed)]
        try:
            solution = solve(transmitter, model, sigmas, start)
        except (ValueError, np.linalg.LinAlgError):  # it has strayed to elements that are no orbit
            start = np.zeros_like(start)
            transmitter = Transmitter(seen.passes)
            continue
        costs = _UNSEEN_COST * model.unseen
        evidence = solution.log_evidence - costs.sum()
        solutions[index] = solution._replace(log_evidence=evidence, merits=solution.merits - costs)
        rest = QUALITIES[index + 1 :]
        within = all((later.sigmas <= 2 * quality.sigmas).all() for later in rest)
        if within and evidence < best - _HOPELESS:
            break
        start, best = solution.values, max(best, evidence)
    return solutions


def _along_the_track(
    seen: Observations, elements: Elements, leads: Floats, mistimed: Sequence[int]
) -> Floats:
    """The change that agrees best with the lead of each pass by itself."""
    sigmas = sigmas_of(elements, QUALITIES[1]) * np.r_[np.ones(3), np.zeros(_PARTS - 3)]
    leads_s, noise_s = leads[0], np.hypot(leads[1], 2)
    gradient = lead_gradient(elements, 0 * sigmas, seen.middles_s)
    sigmas = np.r_[sigmas, [MISTIMED_S] * len(mistimed)]
    clocks = np.arange(len(leads_s))[:, None] == np.array(mistimed)
    design = np.c_[gradient, -1.0 * clocks] * sigmas / noise_s[:, None]
    wanted = design.T @ (leads_s / noise_s)
    return sigmas * np.linalg.solve(design.T @ design + np.eye(len(sigmas)), wanted)


class _Model:
    def __init__(self, seen: Observations, elements: Elements, mistimed: Sequence[int]) -> None:
        self._curves, self._elements, self._mistimed = seen.curves, elements, list(mistimed)
        self._parts: list[Linear] = []
        self._at: Floats = np.full(_PARTS + len(mistimed), np.nan)
        self._linearised_at: Floats = self._at
        self.unseen = np.zeros(len(seen.curves))  # 1 for a pass below the horizon, at the last call

    def __call__(self, change: Floats) -> list[Linear]:
        if (change == self._at).all():
            return self._parts
        apart, orbit = abs(change - self._linearised_at), change[:_PARTS]
        sizes = [np.mean(abs(part.slopes) @ apart[part.which]) for part in self._parts]
        anew = not sizes or np.mean(sizes) > _STRAIGHT_MPS
        satellites = [Satellite(changed(self._elements, orbit))]
        satellites = neighbours(self._elements, orbit) if anew else satellites
        parts, fast_s = [], dict(zip(self._mistimed, change[_PARTS:], strict=True))
        for index, curve in enumerate(retimed(self._curves, fast_s)):
            factors, sines = curve.expected(satellites)
            if not np.isfinite(rates := as_rate_mps(factors)).all():
                raise ValueError("the orbit has decayed")
            self.unseen[index] = sines[0].mean() < LOWEST_SINE
            if not anew:
                parts.append(self._parts[index]._replace(rate_mps=rates[0]))
                continue
            slopes, which = (rates[1:] - rates[0]).T / STEPS, np.r_[:_PARTS]
            if index in fast_s:
                (later,) = retimed([curve], {0: STEPS[LEAD]})
                by_clock = as_rate_mps(later.expected(satellites[:1])[0][0]) - rates[0]
                slopes = np.c_[slopes, by_clock / STEPS[LEAD]]
                which = np.append(which, _PARTS + self._mistimed.index(index))
            parts.append(Linear(rates[0], slopes, which, slopes[:, LEAD]))
        self._parts, self._at = parts, change
        self._linearised_at = change if anew else self._linearised_at
        return parts
