"""Noise with outliers, as a mixture of three Gaussians whose shares are learned.

A value here is a float for one filter, or an array with an entry for each filter of a bank.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats

Values = Any

_WIDTHS = (1, 20, 300)  # of good measurements, near outliers and far ones, in sigmas
_ANYTHING = 1e-12  # the density of what lies beyond even the widest, which moves nothing

# A regime is a share of near outliers and a share of far ones, here with its prior probability.
# Outliers stay a minority, or wide noise could pose as narrow.
_REGIMES = {
    (0.0, 0.0): 0.4,
    (0.01, 0.0): 0.06,
    (0.04, 0.0): 0.09,
    (0.1, 0.0): 0.1,
    (0.25, 0.0): 0.1,
    (0.0, 0.01): 0.06,
    (0.0, 0.06): 0.07,
    (0.0, 0.25): 0.03,
    (0.02, 0.02): 0.04,
    (0.1, 0.06): 0.03,
    (0.25, 0.25): 0.02,
}
_SHARES = np.array([[1 - near - far, near, far] for near, far in _REGIMES])
_PRIOR = np.array(list(_REGIMES.values()))
_ONES = np.ones(len(_PRIOR))
_CHANGE = 1e-3  # the chance, at each measurement, that the regime is drawn anew
_NEXT_REGIME = (1 - _CHANGE) * np.eye(len(_PRIOR)) + _CHANGE * _PRIOR[:, None]

# Shares that reject what is 5 sigmas out, and add next to nothing to the variance of the rest.
RARE_OUTLIERS = (0.9999, 1e-4, 1e-7)


class Verdict(NamedTuple):
    """One innovation under the mixture. `pull` and `shrink` are those of `kalman.correct`."""

    likelihood: Values
    pull: Values
    shrink: Values
    outlier_probability: Values
    components: list[tuple[Values, Values, Values]]  # each one's density, pull and shrink


def weigh(
    innovation: Values, predicted_variance: Values, noise_variance: Values, shares: Iterable[Values]
) -> Verdict:
    """The exact mean and variance after a measurement, which take the mixture's place."""
    components = []
    masses = []
    first = second = 0.0
    for width, share in zip(_WIDTHS, shares, strict=True):
        shrink = 1 / (predicted_variance + width * width * noise_variance)
        pull = innovation * shrink
        density = np.e ** (-0.5 * pull * innovation) * shrink**0.5
        components.append((density, pull, shrink))
        mass = share * density
        masses.append(mass)
        first = first + mass * pull
        second = second + mass * (shrink - pull * pull)
    likelihood = sum(masses) + _ANYTHING
    pull = first / likelihood
    shrink = second / likelihood + pull * pull
    return Verdict(likelihood, pull, shrink, 1 - masses[0] / likelihood, components)


class Regimes(NamedTuple):
    """How probable each regime is, and what it would have made of the phase.

    The phase is a sum over every measurement so far, the early ones included, which were weighed
    before the regime was known. So each regime keeps the correction that it would make to the
    filter's phase, and the phase is put right as the evidence comes in.

    Each array has a row for each regime.
    """

    probability: Floats = _PRIOR
    first: Floats = 0 * _PRIOR  # probability x correction
    second: Floats = 0 * _PRIOR  # probability x (correction^2 + change of the variance)

    def shares(self) -> Floats:
        return _SHARES.T.dot(self.probability)

    def hindsight(self) -> tuple[Values, Values]:
        """What to add to the filter's phase, and to its variance."""
        mean = _ONES.dot(self.first)
        return mean, _ONES.dot(self.second) - mean * mean

    def after(self, verdict: Verdict, phase_cross: Values) -> "Regimes":
        """`phase_cross` is how far a unit of pull moves the phase."""
        moments = []
        for density, pull, shrink in verdict.components:
            step = phase_cross * (pull - verdict.pull)
            square = step * step + phase_cross * phase_cross * (verdict.shrink - shrink)
            weight = (density + _ANYTHING) / verdict.likelihood
            exact = density / verdict.likelihood
            moments.append((weight, exact * step, exact * square))
        odds, step, square = (_SHARES.dot(moment) for moment in zip(*moments, strict=True))
        probability, first, second = self
        return Regimes(
            _NEXT_REGIME.dot(probability * odds),
            _NEXT_REGIME.dot(first * odds + probability * step),
            _NEXT_REGIME.dot(second * odds + first * (step + step) + probability * square),
        )
