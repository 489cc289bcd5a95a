"""A Doppler curve's noise and outliers, found with no orbit at all.

The curve is taken as a Gaussian process. A pass's Doppler is close to t / sqrt(t^2 + tau^2), whose
spectrum falls as exp(-omega tau), and so does that of the kernel 1 / (1 + (dt / 2 tau)^2).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats

MEDIAN_SIGMAS = 0.6745  # the median size of a Gaussian error
NOISE_MPS = np.geomspace(0.1, 3000, 46)  # the levels that are tried

_SWING_MPS = 5000.0
_TIME_SCALES_S = (30, 60, 120, 240, 480)
_OUTLIER_SIGMAS = 5.0
_FEWEST_TO_JUDGE = 8
_ROUNDS = 6
_CAUTION = 0.8  # the quantile of the noise that is given, so that a few points claim little


class Scatter(NamedTuple):
    good: NDArray[np.bool_]
    sigma_mps: float
    log_evidence: float  # of the good points, if any smooth curve may lie behind them


def find_scatter(time_s: Floats, rate_mps: Floats) -> Scatter:
    good = np.ones(len(time_s), bool)
    for _ in range(_ROUNDS):
        scatter, errors = _fit(time_s, rate_mps - np.median(rate_mps), good)
        # Outliers drag their neighbours along, so only the worst go in each round.
        limit = _OUTLIER_SIGMAS * max(np.median(errors[good]) / MEDIAN_SIGMAS, 0.3)
        better = errors < max(limit, errors[good].max() / 3)
        if better.sum() < _FEWEST_TO_JUDGE or (better == good).all():
            break
        good = better
    return scatter


def _fit(time_s: Floats, rate_mps: Floats, good: NDArray[np.bool_]) -> tuple[Scatter, Floats]:
    """Also how many sigmas each point lies from what the other good points say."""
    apart_s, values = time_s[:, None] - time_s[good], rate_mps[good]
    kernels = np.array([_SWING_MPS**2 / (1 + (apart_s / 2 / tau) ** 2) for tau in _TIME_SCALES_S])
    strengths, vectors = np.linalg.eigh(kernels[:, good])
    spread = strengths.clip(0)[:, None] + NOISE_MPS[:, None] ** 2  # (scales, levels, vectors)
    evidence = -((values @ vectors)[:, None] ** 2 / spread + np.log(2 * np.pi * spread)).sum(-1) / 2
    below = np.exp(evidence - evidence.max()).sum(axis=0).cumsum()
    sigma_mps = float(NOISE_MPS[np.searchsorted(below, _CAUTION * below[-1])])

    scale, level = np.unravel_index(evidence.argmax(), evidence.shape)
    whitener = vectors[scale] / np.sqrt(spread[scale, level])
    weights, reach = whitener @ (values @ whitener), kernels[scale] @ whitener
    unknown = (_SWING_MPS**2 - (reach**2).sum(axis=1)).clip(0) + NOISE_MPS[level] ** 2
    errors = (rate_mps - kernels[scale] @ weights) / np.sqrt(unknown)
    errors[good] = weights / np.sqrt((whitener**2).sum(axis=1))
    return Scatter(good, sigma_mps, float(evidence.max())), abs(errors)
