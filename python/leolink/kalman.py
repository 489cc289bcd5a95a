"""The two steps of a Kalman filter. Leading axes, if any, hold independent filters."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats


class Estimate(NamedTuple):
    mean: Floats  # (..., states)
    covariance: Floats  # (..., states, states)


def predict(prior: Estimate, transition: Floats, process_noise: Floats) -> Estimate:
    return Estimate(
        (transition @ prior.mean[..., None])[..., 0],
        transition @ prior.covariance @ transition.swapaxes(-1, -2) + process_noise,
    )


def update(
    prior: Estimate, row: Floats, innovation: Floats | float, variance: Floats | float
) -> Estimate:
    """Take one scalar measurement of `row . state`. An infinite variance changes nothing.

    Independent measurements of one epoch go in one after another, so nothing is inverted.
    """
    cross = prior.covariance @ row
    precision = 1 / (cross @ row + variance)
    outer = cross[..., :, None] * cross[..., None, :]
    return Estimate(
        prior.mean + cross * np.asarray(precision * innovation)[..., None],
        prior.covariance - outer * np.asarray(precision)[..., None, None],
    )
