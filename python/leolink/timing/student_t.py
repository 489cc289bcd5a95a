"""Student-t maximum likelihood by expectation maximisation, and the bounds on it.

Samples lie along the last axis. A scale is the distribution's own sigma; the variance is
scale^2 nu / (nu - 2).
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..bindings import timing
from ..checks import check_positive, check_range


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


def fit_student_t(samples: Floats, nu: float | None = None) -> StudentFit:
    """The location and scale of like samples, and their degrees of freedom unless `nu` is given."""
    if nu is not None:
        check_positive("nu", nu)
    samples = np.asarray(samples, float)
    if not (samples.ndim and samples.shape[-1] and np.isfinite(samples).all()):
        raise ValueError("samples must be finite, and one or more")
    fits = [timing.fit_student_t(row, nu) for row in samples.reshape(-1, samples.shape[-1])]
    return StudentFit(*np.transpose(fits).reshape(3, *samples.shape[:-1]))
