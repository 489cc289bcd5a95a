"""Adjusting one object's elements to Doppler curves: the model behind `identify` and `fit`.

With y = -c ln(frequency), which is the range rate plus a constant,

    y = rate(changed elements) + rest frequency + each pass's own terms + Student-t noise.

A pass's own terms are an offset, an error of the station's clock, a drift and a slow wander. All
have Gaussian priors, whose sizes are not known either: each combination of the sizes below is
weighed by its evidence, in Laplace's approximation. Each pass has its own noise level.

A pass may be taken as mistimed, by seconds. That is too much for a straight line, so its clock's
error is appended to the change of the elements, and found with it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import lgamma, log, pi
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..formats.elements import Elements
from .bodies import Satellite
from .changes import LEAD, QUALITIES, STEPS, changed, lead_gradient, neighbours, sigmas_of
from .curves import DopplerCurve, retimed
from .lead import find_lead, thinned
from .link import SPEED_OF_LIGHT
from .scatter import NOISE_MPS, find_scatter

_MOST_POINTS = 240  # of a pass: with more, errors that they share decide
_FEWEST_POINTS = 4  # in all
_ONE_BAND = 1e-3  # how far the passes' frequencies may differ, as a part of them

# Sigmas, with their prior probabilities. 300 m/s is one part in a million of the frequency.
_ANY_FREQUENCY_MPS = 2e4
_STATIONS = {  # a pass's offset in m/s, and its clock's error in s
    (30, 0.03): 0.25,
    (300, 0.03): 0.2,
    (300, 0.5): 0.25,
    (2000, 0.03): 0.1,
    (2000, 1): 0.15,
    (2e4, 1): 0.05,
}
MISTIMED_S = 10.0  # the sigma of a clock that is not kept right
_TRANSMITTERS = {(0.01, 0.3): 0.3, (0.07, 4): 0.3, (0.4, 30): 0.3, (2, 200): 0.1}  # m/s^2, wander
_WAVES = np.arange(2, 6)  # half-cycles in a pass, of the wander's terms
_USUAL_PASS_S = 600.0
_OWN = 3 + len(_WAVES)

_DEGREES = 5  # of the Student-t noise
_LOG_PEAK = lgamma((_DEGREES + 1) / 2) - lgamma(_DEGREES / 2) - log(_DEGREES * pi) / 2
_SCATTER_WEIGHT = 2  # how many points the noise level that was found without an orbit counts for
_LOWEST_SINE = -0.09  # a satellite is not heard from more than 5 degrees below the horizon
_UNSEEN_COST = 40.0  # in log evidence, for each pass that lies there

_MOST_ROUNDS = 25
_LONGEST_STEP_MPS = 2500.0  # rms, of one Gauss-Newton step
_STRAIGHT_MPS = 200.0  # derivatives are taken anew after changes of this size
_SETTLED_SIGMAS = 0.2
_HOPELESS = 25.0  # narrower priors are not tried once the log evidence has fallen by this

_PARTS = len(STEPS)


class Solution(NamedTuple):
    log_evidence: float
    change: Floats  # of the elements, and then how fast each mistimed clock is
    covariance: Floats  # of the change
    noise_mps: Floats  # what each pass is left with
    clock_sigmas: Floats  # how far each pass's time is from what the others say


def as_rate_mps(ratio: Floats) -> Floats:
    return -SPEED_OF_LIGHT * np.log(ratio)


class Observations:
    """Curves less their gross outliers, and all of the model that is the same for every object.

    With `by_own_clocks`, time is what the stations' clocks say on average.
    """

    def __init__(self, curves: Sequence[DopplerCurve], *, by_own_clocks: bool = False) -> None:
        if (count := sum(len(curve.time_s) for curve in curves)) < _FEWEST_POINTS:
            raise ValueError(f"{count} points are too few: an orbit needs {_FEWEST_POINTS} or more")
        middles_hz = [float(np.median(curve.frequency_hz)) for curve in curves]
        if np.ptp(middles_hz) > _ONE_BAND * min(middles_hz):
            low, high = min(middles_hz) / 1e6, max(middles_hz) / 1e6
            raise ValueError(f"passes at {low:.3f} and {high:.3f} MHz are not of one transmitter")
        self.reference_hz = float(np.median(middles_hz))
        self.curves, self.rates_mps, scatters = [], [], []
        for curve in curves:
            # A row that stands twice would make the noise look small.
            _, kept = np.unique([curve.time_s, curve.frequency_hz], axis=1, return_index=True)
            kept = kept[thinned(len(kept), _MOST_POINTS)]
            rate_mps = as_rate_mps(curve.frequency_hz[kept] / self.reference_hz)
            scatters.append(find_scatter(curve.time_s[kept], rate_mps))
            kept = kept[scatters[-1].good]
            self.curves.append(
                replace(curve, time_s=curve.time_s[kept], frequency_hz=curve.frequency_hz[kept])
            )
            self.rates_mps.append(rate_mps[scatters[-1].good])
        self.scatter_mps = np.array([scatter.sigma_mps for scatter in scatters])
        self.log_evidence_without_orbit = sum(scatter.log_evidence for scatter in scatters)
        self.middles_s = np.array([curve.time_s.mean() for curve in self.curves])

        self.owner = np.repeat(range(len(curves)), [len(rates) for rates in self.rates_mps])
        self.clocks = np.eye(len(curves))[self.owner] - by_own_clocks / len(curves)
        self.design = np.zeros((len(self.owner), _PARTS + 1 + _OWN * len(curves)))
        self.design[:, _PARTS] = 1
        for index, curve in enumerate(self.curves):
            since_s, span_s = curve.time_s - curve.time_s[0], np.ptp(curve.time_s) + 1
            waves = np.cos(np.outer(since_s, pi * _WAVES / span_s)) * span_s / _USUAL_PASS_S
            terms = np.ones_like(since_s), 0 * since_s, since_s - span_s / 2, 2 * waves / _WAVES
            first = _PARTS + 1 + _OWN * index
            self.design[self.owner == index, first : first + _OWN] = np.column_stack(terms)
        sizes = list(product(_STATIONS, _TRANSMITTERS))
        own = [[*station, drift, *[wander] * len(_WAVES)] for station, (drift, wander) in sizes]
        self.sigmas = np.insert(np.tile(own, len(curves)), 0, _ANY_FREQUENCY_MPS, axis=1)
        self.log_priors = np.log([_STATIONS[s] * _TRANSMITTERS[t] for s, t in sizes])

    def expected(
        self, satellites: Sequence[Satellite], fast_s: Mapping[int, float]
    ) -> tuple[Floats, Floats]:
        """The rates and the sines of the elevation at all points, for each satellite."""
        curves = retimed(self.curves, fast_s)
        factors, sines = zip(*(curve.expected(satellites) for curve in curves), strict=True)
        return as_rate_mps(np.hstack(factors)), np.hstack(sines)

    def by_pass(self, values: Floats) -> Floats:
        return np.bincount(self.owner, values).astype(float)


def adjust(
    seen: Observations, elements: Elements, mistimed: Sequence[int] = (), *, far: bool
) -> list[Solution | None]:
    """A solution for each of the QUALITIES, or None where it has none worth having.

    `far` says that the satellite may be minutes early or late, which takes a search.
    """
    solutions: list[Solution | None] = [None] * len(QUALITIES)
    start: Floats = np.zeros(_PARTS + len(mistimed))
    problem, best = _Problem(seen, elements, mistimed), -np.inf
    for index, quality in enumerate(QUALITIES):
        try:
            if far and not index:
                start = _first_guess(seen, elements, mistimed)
            sigmas = np.r_[sigmas_of(elements, quality), [MISTIMED_S] * len(mistimed)]
            solution = solutions[index] = problem.solve(sigmas, start)
        except (ValueError, np.linalg.LinAlgError):  # it has strayed to elements that are no orbit
            start = np.zeros_like(start)
            continue
        rest = QUALITIES[index + 1 :]
        within = all((later.sigmas <= 2 * quality.sigmas).all() for later in rest)
        if within and solution.log_evidence < best - _HOPELESS:
            break
        start, best = solution.change, max(best, solution.log_evidence)
    return solutions


def _first_guess(seen: Observations, elements: Elements, mistimed: Sequence[int]) -> Floats:
    """The change along the track that agrees best with the lead of each pass by itself."""
    satellite = Satellite(elements)
    sigmas = sigmas_of(elements, QUALITIES[1]) * np.r_[np.ones(3), np.zeros(_PARTS - 3)]
    leads = [
        find_lead(satellite, curve.stations, curve.time_s, rates)
        for curve, rates in zip(seen.curves, seen.rates_mps, strict=True)
    ]
    noise_s = np.array([np.hypot(lead.sigma_s, 2 if lead.fits else 100) for lead in leads])
    gradient = lead_gradient(elements, 0 * sigmas, seen.middles_s)
    sigmas = np.r_[sigmas, [MISTIMED_S] * len(mistimed)]
    design = np.c_[gradient, -np.eye(len(leads))[:, list(mistimed)]] * sigmas / noise_s[:, None]
    wanted = design.T @ ([lead.lead_s for lead in leads] / noise_s)
    return sigmas * np.linalg.solve(design.T @ design + np.eye(len(sigmas)), wanted)


class _Problem:
    def __init__(self, seen: Observations, elements: Elements, mistimed: Sequence[int]) -> None:
        self._seen, self._elements, self._mistimed = seen, elements, mistimed
        self._rate_mps = np.concatenate(seen.rates_mps)
        self._design = np.pad(seen.design, [(0, 0), (len(mistimed), 0)])
        self._clocks = slice(_PARTS + len(mistimed) + 2, None, _OWN)  # of its columns
        self._linearised_at: Floats | None = None

    def solve(self, orbit_sigmas: Floats, change: Floats) -> Solution:
        """Gauss-Newton steps, between which the weights and the noise levels are found anew."""
        seen, design, parts = self._seen, self._design, len(change)
        sigmas = np.hstack([np.tile(orbit_sigmas, (len(seen.sigmas), 1)), seen.sigmas])
        missed, sines = self._missed(change)
        centre = np.median(missed)
        noise_mps, weights = seen.scatter_mps, np.ones(len(missed))
        for _ in range(_MOST_ROUNDS):
            slopes = self._linearise(change)
            wanted = missed - centre + slopes @ change
            precisions = weights / noise_mps[seen.owner] ** 2
            normal = design.T @ (design * precisions[:, None])
            normals = sigmas[:, :, None] * normal * sigmas[:, None] + np.eye(sigmas.shape[1])
            pulls = sigmas * (design.T @ (wanted * precisions))
            scaled = np.linalg.solve(normals, pulls[..., None])[..., 0]
            values = sigmas * scaled
            residuals = wanted - values @ design.T
            penalties = ((scaled**2).sum(axis=1) + np.linalg.slogdet(normals)[1]) / 2
            merits = seen.log_priors - penalties - residuals**2 @ precisions / 2
            best = merits.argmax()

            covariance = sigmas[best, :, None] * np.linalg.inv(normals[best]) * sigmas[best]
            leverages = ((design @ covariance) * design).sum(axis=1) * precisions
            squares = seen.by_pass(weights * residuals[best] ** 2)
            variances = (squares + _SCATTER_WEIGHT * seen.scatter_mps**2) / (
                seen.by_pass((1 - leverages).clip(0)) + _SCATTER_WEIGHT
            )
            before, noise_mps = noise_mps, np.sqrt(variances).clip(NOISE_MPS[0])
            weights = (_DEGREES + 1) / (_DEGREES + (residuals[best] / noise_mps[seen.owner]) ** 2)

            step = values[best, :parts] - change
            moved_mps = slopes @ step
            change = change + step / max(1, _rms(moved_mps) / _LONGEST_STEP_MPS)
            missed, sines = self._missed(change)
            left = missed - centre - design[:, parts:] @ values[best, parts:]
            bent = np.linalg.norm((left - residuals[best]) / noise_mps[seen.owner])
            if bent < _SETTLED_SIGMAS and abs(noise_mps / before - 1).max() < 0.03:
                break

        odds = np.exp(merits - merits[best])
        ratios = seen.scatter_mps / noise_mps
        evidence = (
            _log_density(left, noise_mps[seen.owner])
            + _SCATTER_WEIGHT * (np.log(ratios) - (ratios**2 - 1) / 2).sum()
            + (seen.log_priors[best] - penalties[best] + np.log(odds.sum()))
            - _UNSEEN_COST * (seen.by_pass(sines - _LOWEST_SINE) < 0).sum()
        )
        # The mean and the covariance over the sizes of the other terms.
        odds /= odds.sum()
        changes = change + values[:, :parts] - values[best, :parts]
        inverses = np.linalg.solve(normals, np.eye(sigmas.shape[1], parts)[None])[:, :parts]
        learnt = 1 - (covariance.diagonal() / sigmas[best] ** 2)[self._clocks]
        return Solution(
            float(evidence),
            *mixed(odds, changes, inverses * np.outer(orbit_sigmas, orbit_sigmas)),
            noise_mps,
            abs(scaled[best, self._clocks]) / np.sqrt(learnt.clip(1e-12)),
        )

    def _missed(self, change: Floats) -> tuple[Floats, Floats]:
        satellite = Satellite(changed(self._elements, change[:_PARTS]))
        rates, sines = self._expected([satellite], change[_PARTS:])
        return self._rate_mps - rates[0], sines[0]

    def _linearise(self, change: Floats) -> Floats:
        slopes, at = self._design[:, : len(change)], self._linearised_at
        if at is None or _rms(abs(slopes) @ abs(change - at)) > _STRAIGHT_MPS:
            near_by, fast_s = neighbours(self._elements, change[:_PARTS]), change[_PARTS:]
            rates, _ = self._expected(near_by, fast_s)
            slopes[:, :_PARTS] = (rates[1:] - rates[0]).T / STEPS
            if self._mistimed:
                later = self._expected(near_by[:1], fast_s + STEPS[LEAD])[0] - rates[0]
                own = self._seen.owner[:, None] == self._mistimed
                slopes[:, _PARTS:] = own * later.T / STEPS[LEAD]
            # A clock that is a little late looks like a lead.
            self._design[:, self._clocks] = self._seen.clocks * slopes[:, [LEAD]]
            self._linearised_at = change
        return slopes

    def _expected(self, satellites: Sequence[Satellite], fast_s: Floats) -> tuple[Floats, Floats]:
        clocks = dict(zip(self._mistimed, fast_s, strict=True))
        rates, sines = self._seen.expected(satellites, clocks)
        if not np.isfinite(rates).all():
            raise ValueError("the orbit has decayed")
        return rates, sines


def mixed(weights: Floats, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance of a mixture of Gaussians."""
    mean = weights @ means
    apart = means - mean
    return mean, np.tensordot(weights, covariances + apart[:, :, None] * apart[:, None], 1)


def _log_density(residuals: Floats, scales: Floats) -> float:
    tails = (_DEGREES + 1) / 2 * np.log1p((residuals / scales) ** 2 / _DEGREES)
    return float((_LOG_PEAK - np.log(scales) - tails).sum())


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
