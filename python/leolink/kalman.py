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


def predicted_variance(prior: Estimate, row: Floats) -> Floats:
    """h P h': the variance of `row . state`, before the measurement's own noise."""
    return (prior.covariance @ row * row).sum(axis=-1)


def update(
    prior: Estimate, row: Floats, innovation: Floats | float, variance: Floats | float
) -> Estimate:
    """Take one scalar measurement of `row . state`. An infinite variance changes nothing.

    Independent measurements of one epoch go in one after another, so nothing is inverted.
    """
    cross = prior.covariance @ row
    weight = np.asarray(1 / (cross @ row + variance))[..., None]
    return Estimate(
        prior.mean + cross * weight * np.asarray(innovation)[..., None],
        prior.covariance - cross[..., :, None] * cross[..., None, :] * weight[..., None],
    )
