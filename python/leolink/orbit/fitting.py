"""Improving one object's elements from Doppler curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sgp4.ext import rv2coe

from ..arrays import Floats
from ..formats.elements import Elements
from .adjustment import Observations, adjust, mixed
from .bodies import DAY_S, Satellite
from .changes import DRAG, QUALITIES, STEPS, changed, lead_gradient, neighbours, state_at
from .curves import DopplerCurve
from .scatter import MEDIAN_SIGMAS

# A pass fits if what it is left with is within this many times its own scatter, plus a little.
_MOST_SCATTERS, _LITTLE_MPS = 2.5, 15.0
# Some orbit fits nearly any one pass. These are its log odds against a curve that is merely smooth.
_DOUBTFUL, _INCREDIBLE = -6.0, -15.0
_OUTLIER_SIGMAS = 5.0
_CLOCKS_S = 0.1  # an error that all the stations' clocks share does not show
_DRAG_WEATHER = 0.3  # the part by which drag after the last pass may differ from that before
_SAME_ORBIT_M = 200.0  # rms: a new epoch must not move the orbit by more
_DAMPING_M = 1.0  # what a step of STEPS costs there, so that a B* with no effect stays
_EARTH_KM3_PER_S2 = 398_600.8


class PassFit(NamedTuple):
    """How elements fit one pass, with a rest frequency of its own and nothing else fitted."""

    frequency_hz: float
    residuals_hz: Floats  # of every point
    rms_hz: float  # of those that are no outliers
    outliers: int


@dataclass(frozen=True)
class OrbitFit:
    """The fitted elements, dated at the last pass, and how each curve fits before and after."""

    elements: Elements
    before: list[PassFit]
    after: list[PassFit]
    unexplained: list[int]  # the curves that this orbit does not explain, which were left out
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
        seen = Observations([curves[index] for index in counted], by_own_clocks=True)
        solutions = adjust(seen, elements, far=True)
        merits = np.log([quality.own for quality in QUALITIES])
        merits += [solution.log_evidence if solution else -np.inf for solution in solutions]
        merits -= seen.log_evidence_without_orbit
        if best := solutions[merits.argmax()]:
            misfits = best.noise_mps / (_MOST_SCATTERS * seen.scatter_mps + _LITTLE_MPS)
            if misfits.max() >= 1:
                unexplained.append(counted.pop(misfits.argmax()))
            elif merits.max() > _INCREDIBLE:
                break
        if not best or misfits.max() < 1 or len(unexplained) >= len(counted):
            raise ValueError(
                f"no orbit near that of {satellite} explains these measurements: they may be of "
                "another object, or a station or its clock may be wrong"
            )

    odds = np.exp(merits - merits.max())
    changes, covariances = zip(*((s or best)[1:3] for s in solutions), strict=True)
    change, covariance = mixed(odds / odds.sum(), np.array(changes), np.array(covariances))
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
    before, after = ([pass_fit(curve, which) for curve in curves] for which in (elements, result))
    far = bool(not merits.argmax() or merits.max() < _DOUBTFUL)
    return OrbitFit(result, before, after, sorted(unexplained), far, along_track)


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
