"""The Student-t time scale paper: its bounds (Fig. 1) and its estimators' errors (Fig. 2)."""

import argparse
import logging
import math
from typing import Any

import numpy as np

from ...studies.timescale import NU, SCALE, Trials, mean_square_errors
from ...timing import cramer_rao_bound, misspecified_bound
from ..study import add_study_options, figure_path, print_table, run_trials

_COUNTS = np.array([5, 10, 20, 50, 100])

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser)


def run(args: argparse.Namespace) -> None:
    from ...plotting import figure

    paths = [figure_path(args, f"timescale_fig{number}.png") for number in (1, 2)]
    trials = 500 if args.quick else 10_000
    tasks = [Trials(count, trials, args.seed) for count in _COUNTS.tolist()]
    results = run_trials(args, mean_square_errors, tasks, "Estimators")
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
        print_table(title, ["N", *map(str, _COUNTS)], rows)

    for path, points in zip(paths, ({}, errors), strict=True):
        with figure(path) as canvas:
            _draw(canvas.subplots(), bounds, points)
    log.info("figures: %s and %s", *paths)


def _draw(axis: Any, bounds: dict[str, Any], errors: dict[str, Any]) -> None:
    for (name, bound), style in zip(bounds.items(), ("k-", "C3--", "C0-"), strict=True):
        axis.loglog(_COUNTS, bound, style, label=f"bound: {name}")
    styles = "C0x", "C9+", "C3o", "C1s", "C2D", "k^"
    for (name, error), style in zip(errors.items(), styles, strict=False):
        axis.loglog(_COUNTS, error, style, fillstyle="none", markersize=7, label=name)
    axis.set(xlabel="Clocks, N", ylabel="Mean square error of the location")
    axis.set_xticks(_COUNTS, map(str, _COUNTS))
    axis.legend()
