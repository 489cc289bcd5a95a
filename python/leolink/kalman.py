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
    precision = 1 / (cross @ row + variance)
    return correct(prior, cross, precision * innovation, precision)


def correct(
    prior: Estimate, cross: Floats, pull: Floats | float, shrink: Floats | float
) -> Estimate:
    """The update for noise of any shape, given `cross` = P h'.

    `pull` and `shrink` are the first and second derivatives of minus the log density of the
    innovation. For a Gaussian of variance S they are innovation / S and 1 / S.
    """
    outer = cross[..., :, None] * cross[..., None, :]
    return Estimate(
        prior.mean + cross * np.asarray(pull)[..., None],
        prior.covariance - outer * np.asarray(shrink)[..., None, None],
    )
