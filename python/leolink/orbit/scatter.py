"""A Doppler curve's noise and outliers, and its normal points, found with no orbit at all.

The curve is taken as a Gaussian process. A pass's Doppler is close to t / sqrt(t^2 + tau^2), whose
spectrum falls as exp(-omega tau), and so does that of the kernel 1 / (1 + (dt / 2 tau)^2).

A normal point, as in laser ranging, stands for the readings of some seconds: it is the smooth
curve at the middle one, plus the mean of what they leave of that curve.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask

MEDIAN_SIGMAS = 0.6745  # the median size of a Gaussian error

_NOISE_MPS = np.geomspace(0.1, 3000, 46)  # the levels that are tried
_SWING_MPS = 5000.0
_TIME_SCALES_S = (30, 60, 120, 240, 480)
_OUTLIER_SIGMAS = 5.0
_FEWEST_TO_JUDGE = 8
_ROUNDS = 6
_MOST_POINTS = 64  # normal points in a pass: the work grows as the cube
_GAP_S, _GAP_STEPS, _MOST_GAPS = 4.0, 2.5, 12  # a gap is longer than both; the longest count


class NormalPoints(NamedTuple):
    rows: Ints  # the readings whose times they have
    time_s: Floats
    rate_mps: Floats
    counts: Floats  # how many usual readings each is worth
    after_gap: Mask  # true of the first too
    scatter_mps: float  # of a usual reading
    shapes: Floats  # columns whose sum, with coefficients of sigma 1, is any pass's curve


class _Smooth(NamedTuple):
    at: Callable[[Floats], Floats]
    sigma_mps: float
    scale_s: float


def thinned(count: int, most: int) -> Ints:
    """Evenly spread indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def normal_points(
    time_s: Floats, rate_mps: Floats, sigmas: Floats | None = None, span_s: Floats | float = 0.0
) -> NormalPoints:
    """Of readings in the order of their times. Only the ratios of their `sigmas` count.

    A reading with a `span_s` is the mean over that time, as a difference of two phases is.
    """
    # A row that stands twice would make the noise look small.
    _, rows = np.unique([time_s, rate_mps], axis=1, return_index=True)
    few = rows[thinned(len(rows), _MOST_POINTS)]
    smooth, good = _smooth(time_s[few], rate_mps[few])
    rows = rows[~np.isin(rows, few[~good])]
    ends = smooth.at(time_s - span_s / 2) + smooth.at(time_s + span_s / 2)
    curve = smooth.at(time_s)
    left = rate_mps - (4 * curve + ends) / 6  # Simpson's rule
    weights = np.ones(len(time_s))
    if sigmas is not None and (known := sigmas > 0).any():
        weights[known] = 1.1 / (0.1 + (sigmas[known] / np.median(sigmas[known])) ** 2)

    steps_s = np.diff(time_s[rows], prepend=-np.inf)
    after_gap = steps_s > max(_GAP_S, _GAP_STEPS * np.median(steps_s))
    after_gap[np.argsort(-steps_s)[1 + _MOST_GAPS :]] = False
    after_gap[0] = True
    starts: Ints = np.arange(len(rows))
    if len(rows) > _MOST_POINTS:
        heard_s = np.where(after_gap, 0, steps_s).cumsum()
        bins = np.floor(heard_s / (heard_s[-1] + 1e-6) * _MOST_POINTS)
        starts = np.flatnonzero(after_gap | (np.diff(bins, prepend=-1) > 0))
    points = []
    for own in np.split(rows, starts[1:]):
        apart = abs(left[own] - np.quantile(left[own], 0.5, method="lower")) * weights[own] ** 0.5
        own = own[apart <= _OUTLIER_SIGMAS * np.maximum(smooth.sigma_mps, np.median(apart))]
        share = weights[own] / weights[own].sum()
        middle = own[abs(time_s[own] - share @ time_s[own]).argmin()]
        points.append((middle, curve[middle] + share @ left[own], weights[own].sum()))
    middles, means, counts = map(np.array, zip(*points, strict=True))
    kernel = _kernel(time_s[middles], time_s[middles], smooth.scale_s)
    strengths, vectors = np.linalg.eigh(kernel)
    shapes = (vectors * np.sqrt(strengths.clip(0)))[:, strengths > 1e-4 * smooth.sigma_mps**2]
    return NormalPoints(
        middles, time_s[middles], means, counts, after_gap[starts], smooth.sigma_mps, shapes
    )


def _kernel(time_s: Floats, others_s: Floats, scale_s: float) -> Floats:
    return _SWING_MPS**2 / (1 + ((time_s[:, None] - others_s) / 2 / scale_s) ** 2)


def _smooth(time_s: Floats, rate_mps: Floats) -> tuple[_Smooth, Mask]:
    """Also which points are no gross outliers."""
    better = np.ones(len(time_s), bool)
    for _ in range(_ROUNDS):
        good = better
        smooth, errors = _fit(time_s, rate_mps, good)
        # Outliers drag their neighbours along, so only the worst go in each round.
        limit = _OUTLIER_SIGMAS * max(np.median(errors[good]) / MEDIAN_SIGMAS, 0.3)
        better = errors < max(limit, errors[good].max() / 3)
        if better.sum() < _FEWEST_TO_JUDGE or (better == good).all():
            break
    return smooth, good


def _fit(time_s: Floats, rate_mps: Floats, good: Mask) -> tuple[_Smooth, Floats]:
    """Also how many sigmas each point lies from what the other good points say."""
    centre = np.median(rate_mps)
    values = rate_mps[good] - centre
    kernels = np.array([_kernel(time_s, time_s[good], tau) for tau in _TIME_SCALES_S])
    strengths, vectors = np.linalg.eigh(kernels[:, good])
    spread = strengths.clip(0)[:, None] + _NOISE_MPS[:, None] ** 2  # (scales, levels, vectors)
    evidence = -((values @ vectors)[:, None] ** 2 / spread + np.log(spread)).sum(-1) / 2
    scale, level = np.unravel_index(evidence.argmax(), evidence.shape)

    whitener = vectors[scale] / np.sqrt(spread[scale, level])
    weights, reach = whitener @ (values @ whitener), kernels[scale] @ whitener
    unknown = (_SWING_MPS**2 - (reach**2).sum(axis=1)).clip(0) + _NOISE_MPS[level] ** 2
    errors = (rate_mps - centre - kernels[scale] @ weights) / np.sqrt(unknown)
    errors[good] = weights / np.sqrt((whitener**2).sum(axis=1))

    def at(when_s: Floats) -> Floats:
        parts = np.array_split(when_s, 1 + len(when_s) // 10_000)
        tau = _TIME_SCALES_S[scale]
        return centre + np.concatenate([_kernel(p, time_s[good], tau) @ weights for p in parts])

    odds = np.exp(evidence - evidence.max()).sum(axis=0)
    sigma_mps = float(np.exp(np.average(np.log(_NOISE_MPS), weights=odds)))
    return _Smooth(at, sigma_mps, _TIME_SCALES_S[scale]), abs(errors)
