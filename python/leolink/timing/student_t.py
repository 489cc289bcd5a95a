"""Student-t maximum likelihood by expectation maximisation, and the bounds on it.

Samples lie along the last axis. A scale is the distribution's own sigma; the variance is
scale^2 nu / (nu - 2).
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..checks import check_positive, check_range

# The degrees of freedom that an estimate may have. The last is as good as Gaussian.
NUS = np.geomspace(2, 100, 25)
_LOG_NORMS = np.array(
    [math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2 for nu in NUS]
)
_MOST_ROUNDS = 200
_FIT_TOLERANCE = 1e-4  # of the scale
_LOCATE_TOLERANCE = 0.05  # of the location's own sigma, for the last step


class StudentFit(NamedTuple):
    location: Floats
    scale: Floats
    nu: Floats


def cramer_rao_bound(count: Floats | float, scale: float, nu: float) -> Floats | float:
    """The least variance of a location from `count` samples. An infinite `nu` is Gaussian."""
    _check_samples(count, scale)
    if not nu > 0:
        raise ValueError(f"nu must be above 0, not {nu:g}")
    return (1 + 2 / (nu + 1)) * scale**2 / count


def misspecified_bound(
    count: Floats | float, scale: float, nu: float
) -> tuple[Floats | float, Floats | float]:
    """The least variances of the mean and of the variance, if the samples are taken for Gaussian.

    They are infinite for `nu` up to 2 and up to 4.
    """
    cramer_rao_bound(count, scale, nu)
    variance = scale**2 * (1 + 2 / (nu - 2)) if nu > 2 else math.inf
    return variance / count, 2 * variance**2 * (1 + 3 / (nu - 4) if nu > 4 else math.inf) / count


def _check_samples(count: Floats | float, scale: float) -> None:
    check_range("count", float(np.min(count)), 1)
    check_positive("scale", scale)


def trust(squares: Floats, nu: Floats | float) -> Floats:
    """The E step: the weight of a sample that is root(`squares`) scales from the location."""
    return (nu + 1) / (nu + squares)


def log_likelihoods(squares: Floats) -> Floats:
    """Of samples with those squared distances in scales, for each of NUS along the last axis."""
    tails = np.log1p(squares[..., None, :] / NUS[:, None]).sum(axis=-1)
    return squares.shape[-1] * _LOG_NORMS - (NUS + 1) / 2 * tails


def likeliest_nu(evidence: Floats) -> Floats:
    """Where `log_likelihoods` peaks, between the points of its grid."""
    best = evidence.argmax(axis=-1)[..., None]
    around = best.clip(1, len(NUS) - 2) + np.arange(-1, 2)
    low, middle, high = np.moveaxis(np.take_along_axis(evidence, around, -1), -1, 0)
    # The top of the parabola through those three; without one, the higher end.
    shift = (high - low) / np.maximum(4 * middle - 2 * (low + high), 1e-12)
    return NUS[around[..., 1]] * (NUS[1] / NUS[0]) ** np.clip(shift, -1, 1)


def fit_student_t(samples: Floats, nu: float | None = None) -> StudentFit:
    """The location and scale of like samples, and their degrees of freedom unless `nu` is given."""
    if nu is not None:
        check_positive("nu", nu)
    samples = np.asarray(samples, float)
    if not (samples.ndim and samples.shape[-1] and np.isfinite(samples).all()):
        raise ValueError("samples must be finite, and one or more")
    rows = samples.reshape(-1, samples.shape[-1])
    location = np.median(rows, axis=-1, keepdims=True)
    scale = np.abs(rows - location).mean(axis=-1, keepdims=True)
    nus = np.full_like(scale, nu or NUS[-1])
    busy = np.flatnonzero(scale)
    for _ in range(_MOST_ROUNDS):
        if not len(busy):
            break
        errors = (rows[busy] - location[busy]) / scale[busy]
        if nu is None:
            nus[busy, 0] = likeliest_nu(log_likelihoods(errors**2))
        weights = trust(errors**2, nus[busy])
        # The weights sum to the count at the maximum; dividing by their sum gets there sooner.
        weights /= weights.sum(axis=-1, keepdims=True)
        shift = (weights * errors).sum(axis=-1, keepdims=True)
        stretch = np.sqrt((weights * (errors - shift) ** 2).sum(axis=-1, keepdims=True))
        location[busy] += shift * scale[busy]
        scale[busy] *= stretch
        moving = (np.abs(shift) + np.abs(stretch - 1) > _FIT_TOLERANCE) & (scale[busy] > 1e-150)
        busy = busy[moving[:, 0]]
    return StudentFit(*(part.reshape(samples.shape[:-1]) for part in (location, scale, nus)))


def locate(samples: Floats, precisions: Floats, nu: float, start: float) -> tuple[float, Floats]:
    """The nearest maximum for one row of samples, each with its known 1 / scale^2.

    Also returns the weight of each sample, in the units of `precisions`.
    """
    location = start
    for _ in range(_MOST_ROUNDS):
        errors = samples - location
        weights = precisions * trust(errors * errors * precisions, nu)
        total = float(weights.sum())
        shift = float(weights @ errors) / total
        location += shift
        if shift * shift * total < _LOCATE_TOLERANCE**2:
            break
    return location, weights


def likeliest_sample(samples: Floats, precisions: Floats, nu: float) -> float:
    """The sample that is the best location: a start for `locate` where there are several maxima."""
    squares = (samples[:, None] - samples) ** 2 * precisions
    return float(samples[np.log1p(squares / nu).sum(axis=1).argmin()])
