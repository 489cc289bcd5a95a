"""Which object of a catalogue made a set of Doppler curves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..formats.elements import Elements
from .adjustment import Observations, adjust, first_guess
from .arcs import Arcs
from .bodies import DAY_S, Satellite
from .changes import QUALITIES, lead_gradient
from .curves import DopplerCurve, as_rate_mps
from .scatter import thinned

_NOT_LISTED = 0.1  # the prior probability that the transmitter is not in the catalogue
_NOTHING_LIKE = 0.1  # the part of that in which no listed orbit is even near its own
# The evidence takes each set's errors by themselves. But the true orbits of one launch are more
# alike than their sets, so it blames an object too much for a poor set. The odds between objects
# are raised to this power: at 1, claims of 97 % on made-up launches came true in 86 %.
_TEMPER = 0.7

_VALUES_AT_ONCE = 200_000
_SCREENED_POINTS = 24  # of each pass
_SCREENING_FLOOR_MPS = 30.0  # a first look cannot tell fits apart that are closer than this
_USUAL_LEAD_S = 10.0
_STRAIGHT_LEAD_S = 30.0  # beyond this, a first look does not find the lead well
# Objects are weighed in the order of the first look, until so many in a row have had no chance.
_PATIENCE, _NO_CHANCE = 12, 1e-4
_MOST_WEIGHED = 100
# SGP4 steps through every half day from the epoch in orbits of about one or two revolutions a day.
_HIGH_REVOLUTIONS, _YEAR_S = 2.2, 365 * DAY_S


class Candidate(NamedTuple):
    elements: Elements
    rms_hz: float  # with one rest frequency, and nothing else fitted
    frequency_hz: float  # that rest frequency
    probability: float
    lead_s: float  # how early it would have to run, in the last pass; NaN if it has no chance


@dataclass(frozen=True)
class Identification:
    """The objects, best first. What their probabilities leave is `none_of_these`."""

    candidates: list[Candidate]
    none_of_these: float


def identify(curves: Sequence[DopplerCurve], catalogue: Iterable[Elements]) -> Identification:
    """Rank a catalogue against the passes of one transmitter.

    Of several sets for one object the nearest in time is used. Decayed objects are left out, and
    so are those in high orbits whose elements are more than a year away.
    """
    seen = Observations(curves)
    objects = _usable(catalogue, float(seen.middles_s.mean()))
    size = max(1, _VALUES_AT_ONCE // max(len(curve.time_s) for curve in curves))
    parts = [_first_look(curves, seen, objects[k : k + size]) for k in range(0, len(objects), size)]
    rms_hz, frequency_hz, screening, leads_s = np.hstack([np.zeros((4, 0)), *parts])
    alive = np.flatnonzero(np.isfinite(rms_hz))
    if not len(alive):
        raise ValueError(
            "no orbit of the catalogue lasts until these passes: get elements of their time"
        )

    # Log probabilities, not yet normalised. Each object also stands for unlisted ones near it.
    own, found_s = np.full(len(objects), -np.inf), np.full(len(objects), np.nan)
    none = np.log(_NOT_LISTED * _NOTHING_LIKE * len(alive)) + seen.without_orbit.log_evidence
    none *= _TEMPER
    priors = np.array([[quality.own, quality.other] for quality in QUALITIES])
    priors *= 1 - _NOT_LISTED, _NOT_LISTED * (1 - _NOTHING_LIKE)
    failures = 0
    for index in alive[np.argsort(screening[alive])][:_MOST_WEIGHED]:
        far = leads_s[index] > _STRAIGHT_LEAD_S
        solutions = adjust(seen, objects[index], first_guess(seen, objects[index]) if far else None)
        evidence = np.array([s.log_evidence if s else -np.inf for s in solutions])
        if best := solutions[evidence.argmax()]:
            with np.errstate(divide="ignore"):
                both = np.logaddexp.reduce(evidence[:, None] + np.log(priors))
            own[index], other = both - (1 - _TEMPER) * np.logaddexp(*both)
            none = np.logaddexp(none, other)
            gradient = lead_gradient(objects[index], best.values / 2, seen.middles_s[-1:])
            found_s[index] = (gradient @ best.values)[0]
        hopeless = own[index] < max(none, own.max()) + _TEMPER * np.log(_NO_CHANCE)
        failures = failures + 1 if hopeless else 0
        if failures == _PATIENCE:
            break

    total = np.logaddexp(none, np.logaddexp.reduce(own))
    figures = np.column_stack([rms_hz, frequency_hz, np.exp(own - total), found_s]).tolist()
    candidates = [Candidate(objects[index], *figures[index]) for index in alive]
    candidates.sort(key=lambda candidate: (-round(candidate.probability, 4), candidate.rms_hz))
    return Identification(candidates, float(np.exp(none - total)))


def _usable(catalogue: Iterable[Elements], time_s: float) -> list[Elements]:
    by_age = sorted(catalogue, key=lambda elements: -abs(elements.epoch_s - time_s))
    return [
        elements
        for elements in {elements.number: elements for elements in by_age}.values()
        if elements.revolutions_per_day > _HIGH_REVOLUTIONS
        or abs(elements.epoch_s - time_s) < _YEAR_S
    ]


def _first_look(
    curves: Sequence[DopplerCurve], seen: Observations, objects: Sequence[Elements]
) -> Floats:
    """Rows of: rms, rest frequency, a rough cost with a lead allowed for, and the largest lead."""
    satellites = [Satellite(elements) for elements in objects]
    sums = np.zeros((3, len(objects)))
    cost, largest_s = np.zeros((2, len(objects)))
    for curve, good, points in zip(curves, seen.curves, seen.passes, strict=True):
        noise_mps = points.scatter_mps
        arcs = Arcs(satellites, curve.time_s[0], curve.time_s[-1])
        factor, _ = curve.along(arcs)
        left_hz = curve.frequency_hz - seen.reference_hz * factor
        sums += [(a * b).sum(axis=1) for a, b in ((left_hz,) * 2, (left_hz, factor), (factor,) * 2)]

        kept = thinned(len(good.time_s), _SCREENED_POINTS)
        few = good.thinned(kept)
        factor, sines = few.along(arcs)
        left, slope = (
            points.rate_mps[kept] - as_rate_mps(factor),
            as_rate_mps(few.along(arcs, 1)[0] / factor),
        )
        left, slope = (values - values.mean(axis=1, keepdims=True) for values in (left, slope))
        lead_s = (left * slope).sum(axis=1) / ((slope**2).sum(axis=1) + (noise_mps / 100) ** 2)
        squares = ((left - lead_s[:, None] * slope) ** 2).mean(axis=1)
        cost += 2 * np.log(squares + noise_mps**2 + _SCREENING_FLOOR_MPS**2)
        cost += np.log1p((lead_s / _USUAL_LEAD_S) ** 2) + 50 * (-sines.max(axis=1)).clip(0)
        largest_s = np.maximum(largest_s, abs(lead_s))
    offset_hz = sums[1] / sums[2]
    count = sum(len(curve.time_s) for curve in curves)
    rms_hz = np.sqrt((sums[0] - offset_hz * sums[1]).clip(0) / count)
    return np.array([rms_hz, seen.reference_hz + offset_hz, cost, largest_s])
