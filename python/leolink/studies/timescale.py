"""The error of location estimators on Gaussian and on Student-t samples of unit variance."""

import math
from typing import NamedTuple

import numpy as np

from ..timing import fit_student_t

NU = 3.0
SCALE = math.sqrt((NU - 2) / NU)


class Trials(NamedTuple):
    clocks: int  # samples in each
    trials: int
    seed: int


def mean_square_errors(task: Trials) -> dict[tuple[str, str], float]:
    """By the true distribution and the estimator."""
    rng, shape = np.random.default_rng([task.seed, task.clocks]), (task.trials, task.clocks)
    data = {"t3": SCALE * rng.standard_t(NU, shape), "Gaussian": rng.standard_normal(shape)}
    errors = {}
    for truth, samples in data.items():
        errors[truth, "nu = 3"] = fit_student_t(samples, NU).location
        errors[truth, "nu estimated"] = fit_student_t(samples).location
        errors[truth, "mean"] = samples.mean(axis=-1)
    return {key: float(np.mean(error**2)) for key, error in errors.items()}
