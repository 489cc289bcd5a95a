"""Measurements drawn from the paper's model, with the truth beside them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..checks import check_choice
from ..orbit import Link
from .model import PRIOR_COVARIANCE, RANGE_ROW, Model
from .records import Measurement

# The share of Doppler measurements that are outliers, and their width in sigmas: (15) and (16).
OUTLIERS = {"nominal": (0.0, 1.0), "impulsive": (0.05, np.hypot(1, 300)), "heavy_tail": (0.15, 20)}

_EPOCHS_AT_ONCE = 512


class Epoch(NamedTuple):
    measurement: Measurement
    truth: Floats  # the five states
    outlier: bool


def simulate(
    model: Model,
    epochs: int,
    regime: str,
    rng: np.random.Generator,
    link: Link | None = None,
    start_s: float = 0.0,
) -> Iterator[Epoch]:
    """Epochs one interval apart, the first one interval after `start_s`.

    The states start from a draw of the paper's prior. A `link` adds its range and range rate,
    and leaves out the epochs at which the Earth is in the way.
    """
    check_choice("regime", regime, OUTLIERS)
    share, width = OUTLIERS[regime]
    row_before, row = model.doppler_rows()
    state = np.sqrt(PRIOR_COVARIANCE) @ rng.standard_normal(5)
    for first in range(0, epochs, _EPOCHS_AT_ONCE):
        count = min(_EPOCHS_AT_ONCE, epochs - first)
        path = _wander(model, state, count, rng)
        state, truth = path[-1], path[1:].copy()
        times_s = (start_s + model.interval_s * (first + 1 + np.arange(count))).round(6)
        clearance_deg: Floats = np.zeros(count)
        if link is not None:
            track, seen = link.track(times_s), link.geometry(times_s)
            truth[:, :2] += np.column_stack([track.range_m, track.range_rate_mps])
            clearance_deg = seen.elevation_deg - seen.horizon_deg
        outliers = rng.random(count) < share
        noise = rng.standard_normal((2, count))
        doppler = truth @ row + path[:-1] @ row_before
        doppler += model.doppler_sigma_mps * np.where(outliers, width, 1) * noise[0]
        ranges = truth @ RANGE_ROW + model.range_sigma_m * noise[1]
        measured = np.column_stack([times_s, doppler, ranges]).tolist()
        for k in np.flatnonzero(clearance_deg >= 0).tolist():
            yield Epoch(Measurement(*measured[k]), truth[k], bool(outliers[k]))


def _wander(model: Model, start: Floats, steps: int, rng: np.random.Generator) -> Floats:
    """`start`, and the states after each step."""
    noise = model.process_noise(model.interval_s)
    kicks = rng.multivariate_normal(np.zeros(5), noise, steps, method="eigh")
    path = np.vstack([start, kicks]).cumsum(axis=0)
    path[1:, [0, 2]] += model.interval_s * path[:-1, [1, 3]].cumsum(axis=0)
    return path
