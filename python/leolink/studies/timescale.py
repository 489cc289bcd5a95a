"""The Student-t time scale paper: its bounds (Fig. 1) and its estimators' errors (Fig. 2)."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..plotting import figure
from ..timing import cramer_rao_bound, fit_student_t, misspecified_bound

NU = 3.0
SCALE = math.sqrt((NU - 2) / NU)
_COUNTS = np.array([5, 10, 20, 50, 100])


class Trials(NamedTuple):
    clocks: int  # samples in each
    trials: int
    seed: int


def plan(seed: int, quick: bool) -> list[Trials]:
    return [Trials(count, 500 if quick else 10_000, seed) for count in _COUNTS.tolist()]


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


def report(
    trials: int, results: list[dict[tuple[str, str], float]], paths: Sequence[Path]
) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """Gives the title, header and rows of each table, and then draws the two figures."""
    errors = {
        f"{truth} data, {estimator}": np.array([result[truth, estimator] for result in results])
        for truth, estimator in results[0]
    }
    bounds = {
        "Gaussian Cramer-Rao": cramer_rao_bound(_COUNTS, 1, math.inf),
        "misspecified, t3 taken for Gaussian": misspecified_bound(_COUNTS, SCALE, NU)[0],
        "t3 Cramer-Rao": cramer_rao_bound(_COUNTS, SCALE, NU),
    }
    for title, curves in (
        ("Fig. 1: N x bound on the location, unit-variance data", bounds),
        (f"Fig. 2: N x mean square error of the location, {trials} trials", errors),
    ):
        rows = [[name, *(f"{v:.2f}" for v in _COUNTS * curve)] for name, curve in curves.items()]
        yield title, ["N", *map(str, _COUNTS)], rows

    for path, points in zip(paths, ({}, errors), strict=True):
        with figure(path) as canvas:
            _draw(canvas.subplots(), bounds, points)


def _draw(axis: Any, bounds: dict[str, Any], errors: dict[str, Any]) -> None:
    for (name, bound), style in zip(bounds.items(), ("k-", "C3--", "C0-"), strict=True):
        axis.loglog(_COUNTS, bound, style, label=f"bound: {name}")
    styles = "C0x", "C9+", "C3o", "C1s", "C2D", "k^"
    for (name, error), style in zip(errors.items(), styles, strict=False):
        axis.loglog(_COUNTS, error, style, fillstyle="none", markersize=7, label=name)
    axis.set(xlabel="Clocks, N", ylabel="Mean square error of the location")
    axis.set_xticks(_COUNTS, map(str, _COUNTS))
    axis.legend()
