"""Improving one object's elements from Doppler curves."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sgp4.ext import rv2coe

from ..arrays import Floats
from ..formats.elements import Elements
from .adjustment import MISTIMED_S, Observations, adjust, first_guess
from .bodies import DAY_S, Satellite
from .changes import DRAG, LEAD, QUALITIES, STEPS, changed, lead_gradient, neighbours, state_at
from .curves import DopplerCurve, retimed
from .least_squares import DOUBTFUL, Solution, mixed
from .scatter import MEDIAN_SIGMAS

# Some orbit fits nearly any one pass. These are its log odds against a curve that is merely smooth.
_INCREDIBLE = -15.0
_FAR_ODDS = -3.0  # another orbit must explain the passes this much better, to be suspected
_OUTLIER_SIGMAS = 5.0
_CLOCKS_S = 0.1  # an error that all the stations' clocks share does not show
_MISTIMED_ODDS = 0.02  # of each pass; more widens the sigma of a few good passes
_MOST_MISTIMED_S = 3 * MISTIMED_S  # beyond this it is as likely to be another object
_MOST_SUSPECTS = 3  # passes tried at a time, each at the cost of a whole fit
_WORTH_NAMING = 0.2  # the probability that a pass is mistimed
_DRAG_WEATHER = 0.3  # the part by which drag after the last pass may differ from that before
_SAME_ORBIT_M = 200.0  # rms: a new epoch must not move the orbit by more
_DAMPING_M = 1.0  # what a step of STEPS costs there, so that a B* with no effect stays
_EARTH_KM3_PER_S2 = 398_600.8
_PARTS = len(STEPS)


class PassFit(NamedTuple):
    """How elements fit one pass, with a rest frequency of its own and nothing else fitted."""

    frequency_hz: float
    residuals_hz: Floats  # of every point
    rms_hz: float  # of those that are no outliers
    outliers: int


class Mistiming(NamedTuple):
    """A pass whose station's clock may have been seconds off."""

    fast_s: float
    probability: float
    allowed_for: bool  # in the elements; the sigma allows for it in any case


class _Account(NamedTuple):
    """One guess at the quality of the elements, and at which passes are mistimed."""

    merit: float  # log odds against curves that are merely smooth
    solution: Solution
    mistimed: tuple[int, ...]
    far: bool


@dataclass(frozen=True)
class OrbitFit:
    """The fitted elements, dated at the last pass, and how each curve fits before and after."""

    elements: Elements
    before: list[PassFit]
    after: list[PassFit]
    unexplained: list[int]  # the curves that this orbit does not explain, which were left out
    mistimed: dict[int, Mistiming]  # by the curve's index
    far: bool  # whether it lies so far from the first elements that they may be another object's
    _along_track: Callable[[Floats], tuple[Floats, Floats]] = field(repr=False)

    def along_track(self, time_s: ArrayLike) -> tuple[Floats, Floats]:
        """How far the satellite is ahead of the first elements then, and the sigma, in s."""
        return self._along_track(np.atleast_1d(np.asarray(time_s, float)))


def fit_orbit(curves: Sequence[DopplerCurve], elements: Elements) -> OrbitFit:
    """All six elements and B*. What the passes do not show stays near where it was."""
    if not curves:
        raise ValueError("there is no curve to fit")
    first_s, last_s = min(c.time_s[0] for c in curves), max(c.time_s[-1] for c in curves)
    satellite = Satellite(elements)
    satellite.check_usable(max(first_s, last_s, key=lambda time_s: abs(time_s - elements.epoch_s)))
    counted, unexplained = list(range(len(curves))), []
    while True:
        seen = Observations([curves[index] for index in counted])
        accounts = _accounts(seen, elements)
        if best := max(accounts, key=lambda account: account.merit, default=None):
            odds = best.solution.merits - seen.without_orbit.merits
            clocks_s = best.solution.values[_PARTS:]
            odds[np.array(best.mistimed, int)[abs(clocks_s) > _MOST_MISTIMED_S]] = -np.inf
            if odds.min() < DOUBTFUL:
                unexplained.append(counted.pop(odds.argmin()))
            elif best.merit > _INCREDIBLE:
                break
        if not best or odds.min() >= DOUBTFUL or len(unexplained) >= len(counted):
            raise ValueError(
                f"no orbit near that of {satellite} explains these measurements: they may be of "
                "another object, or a station or its clock may be wrong"
            )

    # Between two accounts of the clocks lies no orbit that fits. So the likeliest gives the
    # elements, and the others only widen the sigma.
    shares: dict[tuple[int, ...], float] = defaultdict(float)
    odds = np.exp([account.merit - best.merit for account in accounts])
    for account, share in zip(accounts, odds / odds.sum(), strict=True):
        shares[account.mistimed] += share
    chosen = max(shares, key=shares.__getitem__)
    alike = np.array([account.mistimed == chosen for account in accounts])
    changes = np.array([account.solution.values[:_PARTS] for account in accounts])
    covariances = np.array([account.solution.covariance[:_PARTS, :_PARTS] for account in accounts])
    change = np.average(changes, axis=0, weights=odds * alike)
    mean, covariance = mixed(odds / odds.sum(), changes, covariances)
    covariance += np.outer(mean - change, mean - change)
    fitted = changed(elements, change)

    def along_track(time_s: Floats) -> tuple[Floats, Floats]:
        lead_s = lead_gradient(elements, change / 2, time_s) @ change
        gradient = lead_gradient(elements, change, time_s)
        variance = ((gradient @ covariance) * gradient).sum(axis=1)
        # What drag does after the last pass: the part of its effect that is not a straight line.
        dated = replace(fitted, epoch_s=last_s)
        by_drag = lead_gradient(dated, 0 * change, np.maximum(time_s, last_s))[:, DRAG]
        return lead_s, np.sqrt(
            variance + _CLOCKS_S**2 + (_DRAG_WEATHER * fitted.bstar * by_drag) ** 2
        )

    result = _dated(fitted, first_s, last_s)
    mistimed = {}
    for place, index in enumerate(counted):
        blaming = [account for account in accounts if place in account.mistimed]
        if (share := sum(shares[key] for key in shares if place in key)) > _WORTH_NAMING:
            likeliest = max(blaming, key=lambda account: account.merit)
            fast_s = likeliest.solution.values[_PARTS + likeliest.mistimed.index(place)]
            mistimed[index] = Mistiming(float(fast_s), float(share), place in chosen)
    righted = retimed(curves, {k: one.fast_s for k, one in mistimed.items() if one.allowed_for})
    before = [pass_fit(curve, elements) for curve in curves]
    after = [pass_fit(curve, result) for curve in righted]
    widest = max(accounts, key=lambda one: one.solution.log_evidence + _FAR_ODDS * one.far)
    far = widest.far or best.merit < DOUBTFUL
    return OrbitFit(result, before, after, sorted(unexplained), mistimed, far, along_track)


def _accounts(seen: Observations, elements: Elements) -> list[_Account]:
    """With every clock right, and then with one more mistimed for as long as that is likelier."""

    def given(mistimed: tuple[int, ...]) -> list[_Account]:
        base = len(mistimed) * log(_MISTIMED_ODDS) - seen.without_orbit.log_evidence
        solutions = [
            one and one.by_own_clocks(LEAD) for one in adjust(seen, elements, leads, mistimed)
        ]
        return [
            _Account(base + log(quality.own) + solution.log_evidence, solution, mistimed, not index)
            for index, (quality, solution) in enumerate(zip(QUALITIES, solutions, strict=True))
            if solution
        ]

    leads = first_guess(seen, elements)
    accounts = given(())
    for count in range(len(seen.curves) // 2):
        best = max(accounts, key=lambda account: account.merit, default=None)
        if not best or len(best.mistimed) < count:
            break
        suspects = [k for k in np.argsort(-best.solution.clock_sigmas) if k not in best.mistimed]
        for suspect in suspects[:_MOST_SUSPECTS]:
            accounts += given((*best.mistimed, int(suspect)))
    return accounts


def pass_fit(curve: DopplerCurve, elements: Elements) -> PassFit:
    factor = curve.expected([Satellite(elements)])[0][0]
    at_rest_hz = curve.frequency_hz / factor
    apart_hz = abs(at_rest_hz - np.median(at_rest_hz))
    good = apart_hz <= _OUTLIER_SIGMAS * np.median(apart_hz) / MEDIAN_SIGMAS
    residuals_hz = at_rest_hz - at_rest_hz[good].mean()
    rms_hz = float(residuals_hz[good].std())
    return PassFit(float(at_rest_hz[good].mean()), residuals_hz, rms_hz, int((~good).sum()))


def _dated(elements: Elements, first_s: float, last_s: float) -> Elements:
    """The same orbit with its epoch at `last_s`, or as it is if SGP4 cannot express that."""
    satellite, epoch_s = Satellite(elements), float(round(last_s))
    period_s = DAY_S / elements.revolutions_per_day

    try:
        # The osculating elements are near enough to start from.
        here, velocity = (part[0] / 1e3 for part in state_at(satellite, np.array([epoch_s])))
        _, _, eccentricity, *angles = rv2coe(here, velocity, _EARTH_KM3_PER_S2)
        tilt, node, perigee, _, anomaly = np.degrees(angles[:5]).tolist()
        orbit = tilt, node, eccentricity, perigee, anomaly, elements.revolutions_per_day
        guess = Elements(elements.name, elements.number, epoch_s, *orbit, elements.bstar)
        near, whole = (last_s - period_s, last_s + period_s), (first_s - period_s, last_s + DAY_S)
        for span in near, near, near, whole, whole, whole:  # Gauss-Newton steps
            time_s = np.linspace(*span, 61)
            near_by = neighbours(guess, 0 * STEPS)
            wanted, here, *others = (state_at(s, time_s)[0].ravel() for s in [satellite, *near_by])
            slopes = np.transpose(others - here)
            slopes[:, DRAG] *= span is whole  # two revolutions do not show it
            normal = slopes.T @ slopes + _DAMPING_M**2 * np.eye(len(STEPS))
            guess = changed(guess, STEPS * np.linalg.solve(normal, slopes.T @ (wanted - here)))
    except ValueError:
        return elements
    return guess if np.sqrt(3 * np.mean((wanted - here) ** 2)) < _SAME_ORBIT_M else elements
