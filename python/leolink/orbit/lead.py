"""How early or late a satellite runs against its elements, from the Doppler of one pass."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .arcs import Arcs, Site
from .bodies import Satellite, Station
from .scatter import MEDIAN_SIGMAS

_STEP_S = 4.0  # between the leads that are tried; a straight line serves in between
_LEADS_S = np.arange(-720, 721, _STEP_S)
_USUAL_LEAD_S = 5.0  # the scale of a Cauchy prior
_MOST_POINTS = 48
_NOISE_MPS = np.geomspace(0.03, 3000, 21)  # the levels that are tried
# Sigmas of what else may shape the curve: the transmitter's offset (m/s) and drift (m/s^2), the
# lead within its step (s), and half the error of the squared distance of closest approach (m^2).
_OTHER_SIGMAS = np.array([2e4, 0.4, 0.6 * _STEP_S, 1e6 * 1e4])
_DEGREES = 4  # of the Student-t weights
_ROUNDS = 4  # of weighing the points anew
_TIMING_S = 0.1  # no station's clock is taken as better
# The elements fit if what they leave is within this many times the noise, plus some wander.
_MOST_NOISES, _WANDER_MPS = 2.0, 30.0
_FEWEST_TO_DOUBT = 8  # points: with fewer, one outlier looks like a wrong orbit


class Lead(NamedTuple):
    """Positive if the satellite comes earlier than its elements say."""

    lead_s: float
    sigma_s: float
    fits: bool  # whether the elements, moved by that much, explain the curve


def moved(satellite: Satellite, lead_s: float) -> Satellite:
    """A satellite that is where this one will be `lead_s` later."""
    return Satellite(replace(satellite.elements, epoch_s=satellite.elements.epoch_s - lead_s))


def thinned(count: int, most: int) -> Ints:
    """Evenly spread indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def find_lead(
    satellite: Satellite, stations: Sequence[Station], time_s: Floats, rate_mps: Floats
) -> Lead:
    """`rate_mps` is the Doppler as a range rate, with any offset; for an echo, the sum over two
    stations. Each lead is weighed by its likelihood, with all else integrated out.
    """
    kept = np.argsort(time_s)[thinned(len(time_s), _MOST_POINTS)]
    time_s, rate_mps = time_s[kept], rate_mps[kept]
    arc = Arcs([satellite], time_s[0] + _LEADS_S[0], time_s[-1] + _LEADS_S[-1])
    sights = [arc.seen(Site.of(s, time_s), time_s + _LEADS_S[:, None]) for s in stations]
    expected = np.sum([sight.rate_mps[0] for sight in sights], axis=0)  # (leads, points)
    if not np.isfinite(expected).all():
        return Lead(0.0, np.inf, False)
    by_miss = np.sum([sight.rate_mps[0] / sight.range_m[0] ** 2 for sight in sights], axis=0)
    columns = 1.0, time_s - time_s.mean(), np.gradient(expected, _STEP_S, axis=0), by_miss
    design = np.stack(np.broadcast_arrays(*columns), axis=-1) * _OTHER_SIGMAS
    left = rate_mps - expected
    left -= np.median(left, axis=1, keepdims=True)

    roots = np.ones(len(time_s))  # of the weights
    for _ in range(_ROUNDS):
        # Along the singular vectors of the design, the problem is a few independent numbers.
        u, singular, v = np.linalg.svd(design * roots[:, None], full_matrices=False)
        along = np.einsum("kij,ki->kj", u, left * roots)
        beside = ((left * roots - np.einsum("kij,kj->ki", u, along)) ** 2).sum(axis=1)
        noise = _NOISE_MPS[:, None] ** 2
        spread = noise[..., None] + singular**2  # (levels, leads, vectors)
        cost = (along**2 / spread + np.log(spread / noise[..., None])).sum(axis=-1)
        cost += beside / noise + len(time_s) * np.log(noise)
        cost += 2 * np.log1p((_LEADS_S / _USUAL_LEAD_S) ** 2)
        level, best = np.unravel_index(cost.argmin(), cost.shape)
        gains = along * singular / spread
        residuals = left[best] - design[best] @ (gains[level, best] @ v[best])
        scale = max(float(np.median(abs(residuals))) / MEDIAN_SIGMAS, _NOISE_MPS[0])
        roots = np.sqrt((_DEGREES + 1) / (_DEGREES + (residuals / scale) ** 2))

    weights = np.exp((cost.min() - cost) / 2)
    leads_s = _LEADS_S + _OTHER_SIGMAS[2] * (gains * v[..., 2]).sum(axis=-1)
    within = _OTHER_SIGMAS[2] ** 2 * (1 - (singular**2 / spread * v[..., 2] ** 2).sum(axis=-1))
    lead_s = float(np.average(leads_s, weights=weights))
    variance = np.average(within + (leads_s - lead_s) ** 2, weights=weights) + _TIMING_S**2
    noise_mps = np.median(abs(np.diff(residuals, 2))) / MEDIAN_SIGMAS / np.sqrt(6)
    fits = len(time_s) < _FEWEST_TO_DOUBT or scale < _MOST_NOISES * noise_mps + _WANDER_MPS
    return Lead(lead_s, float(np.sqrt(variance)), bool(fits))
