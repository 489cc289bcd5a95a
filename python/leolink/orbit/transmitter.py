"""All that a Doppler curve holds besides the range rate: the one model of a transmitter.

With y = -c ln(frequency), which is the range rate plus a constant, each pass has

    y = rate + rest frequency + offset + drift + random walks + restarts + clock error + noise.

Each term is a sum of fixed columns with random coefficients, whose sigma is the term's level. The
levels are learnt with the fit, by MacKay's fixed point for the greatest evidence (Neural
Computation 4, 1992), under gamma priors. Most coefficients follow Student's t, so that one wild
reading or one great jump does not set the level.
"""

from collections.abc import Sequence
from math import lgamma, log, log1p
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .scatter import NormalPoints

_GAUSSIAN = 1e6  # degrees of freedom


class _Term(NamedTuple):
    usual: float  # the likeliest level, before the data. 300 m/s is one part in a million
    degrees: float  # of Student's t


# Each pass has its own levels of the first four, drawn about common ones. The rest are shared.
_TERMS = (
    _Term(300.0, 5),  # white noise of a reading, m/s
    _Term(0.3, 4),  # random walk of the frequency, m/s in a second
    _Term(0.01, 4),  # random walk of its rate, m/s^2 in a second
    _Term(20.0, 2),  # a jump after a gap, and the parts of it that die away, m/s
    _Term(1000.0, 4),  # the pass's offset, m/s
    _Term(0.25, 4),  # its drift, m/s^2
    _Term(0.2, _GAUSSIAN),  # the error of the station's clock, s
    _Term(1.0, _GAUSSIAN),  # an unknown orbit's shapes; this level is fixed
)
NOISE, WALK, RATE_WALK, RESTART, OFFSET, DRIFT, CLOCK, _SHAPE = range(len(_TERMS))
_USUAL, _DEGREES = np.transpose(_TERMS)
# Shapes of the gamma priors: the cost, in log evidence, of a level that is e times too small.
_OPENNESS, _LIKENESS = 0.3, 1.0  # of a common level against the usual; of a pass's against that
_SETTLING_S = (10.0, 60.0)  # time constants of an oscillator that has just been switched on
_KNOTS_APART_S = 20.0  # of the rate's walk
_LEAST_NOISE_MPS = 0.003


def growth(ratios: Floats, squares: Floats, learnt: Floats, shape: float = _OPENNESS) -> Floats:
    """The factor towards the likeliest level, for one that is `ratios` times its prior's mean.

    Of its coefficients, `squares` is the sum over the level, and `learnt` how many are determined.
    """
    return np.sqrt((squares + shape) / (learnt + shape * ratios))


def log_prior(ratios: Floats, shape: float = _OPENNESS) -> float:
    """Of the logarithms of gamma variables, given over their means; 0 at the peak."""
    return float(np.sum(shape * (np.log(ratios) - ratios + 1)))


class Transmitter:
    """The terms of some passes, and their levels as far as they have been learnt.

    `any_orbit` adds a term for the range rate itself. A `steady` transmitter is locked to a
    standard, and has nothing but Gaussian noise.
    """

    def __init__(
        self, passes: Sequence[NormalPoints], *, any_orbit: bool = False, steady: bool = False
    ) -> None:
        self.passes = passes
        self._degrees = np.full(len(_TERMS), _GAUSSIAN) if steady else _DEGREES
        self._columns, self._terms = [], []
        for points in passes:
            terms = _columns(points, any_orbit)
            if steady:
                terms[WALK:CLOCK] = [term[:, :0] for term in terms[WALK:CLOCK]]
            self._columns.append(np.hstack(terms))
            self._terms.append(np.repeat(range(len(terms)), [term.shape[1] for term in terms]))
        self._weights = [np.ones(len(terms)) for terms in self._terms]
        self.levels = np.tile(_USUAL, (len(passes), 1))
        self.levels[:, NOISE] = [points.scatter_mps for points in passes]
        self._common = self.levels.mean(axis=0)

    def columns(self, index: int, by_lead: Floats | float) -> Floats:
        """For coefficients of sigma 1. `by_lead` is what a second of the clock does to the rate."""
        columns, terms = self._columns[index], self._terms[index]
        columns[:, self.clock_column(index)] = by_lead
        return columns * (self.levels[index, terms] / np.sqrt(self._weights[index]))

    def clock_column(self, index: int) -> int:
        return int(np.searchsorted(self._terms[index], CLOCK))

    def _log_priors(self) -> tuple[Floats, float]:
        """Of each pass's own levels and weights, and of the common levels."""
        own = [
            log_prior(levels / self._common, _LIKENESS)
            + self._degrees[terms] @ (np.log(weights) - weights + 1) / 2
            + _log_scale(self._degrees[NOISE]) * (terms == NOISE).sum()
            for levels, terms, weights in zip(self.levels, self._terms, self._weights, strict=True)
        ]
        return np.array(own), log_prior(self._common / _USUAL)

    def learn(self, squares: Sequence[Floats], learnt: Sequence[Floats]) -> tuple[Floats, float]:
        """Given each column's squared coefficient, and how far the data determine it, 0 to 1.

        Gives what the levels, as they were, add to each pass's log evidence and to the whole.
        """
        priors, prior = self._log_priors()
        sums, counts = np.zeros((2, *self.levels.shape))
        for k, (terms, weights) in enumerate(zip(self._terms, self._weights, strict=True)):
            unweighted, degrees = squares[k] / weights, self._degrees[terms]
            weights = self._weights[k] = (degrees + learnt[k]) / (degrees + unweighted)
            sums[k] = np.bincount(terms, unweighted * weights, len(_TERMS))
            counts[k] = np.bincount(terms, learnt[k], len(_TERMS))

        # The common levels move first and take the passes' own along. Those then move alone.
        own = slice(OFFSET)
        factors = growth(self._common / _USUAL, sums.sum(axis=0), counts.sum(axis=0))
        factors[_SHAPE] = 1
        ratios, levels = self.levels / self._common, self.levels * factors
        levels[:, own] *= growth(ratios, sums / factors**2, counts, _LIKENESS)[:, own]
        levels[:, NOISE] = levels[:, NOISE].clip(_LEAST_NOISE_MPS)
        # The likeliest common level c solves a c^2 + b c = total.
        a, b = _OPENNESS / _USUAL[own], _LIKENESS * len(levels) - _OPENNESS
        total = _LIKENESS * levels[:, own].sum(axis=0)
        self.levels, self._common = levels, self._common * factors
        self._common[own] = 2 * total / (b + np.sqrt(b**2 + 4 * a * total))

        # Laplace's approximation: levels that the data pin down leave less of their prior.
        information = 2 * counts[:, :_SHAPE] ** 2 / (1 + counts[:, :_SHAPE])
        narrowing = 1 + information[:, own] / _LIKENESS
        information[:, own] /= narrowing
        common = np.log1p(information.sum(axis=0) / _OPENNESS).sum()
        return priors - np.log(narrowing).sum(axis=1) / 2, prior - common / 2


def _log_scale(degrees: float) -> float:
    """What a Gaussian density at the likeliest weight lacks of Student's."""
    half = degrees / 2
    return (
        lgamma(half + 0.5) - lgamma(half) - (log(half) + (degrees + 1) * log1p(1 / degrees) - 1) / 2
    )


def _columns(points: NormalPoints, any_orbit: bool) -> list[Floats]:
    since_s = (points.time_s - points.time_s[0])[:, None]
    edges_s = np.linspace(0, since_s[-1, 0], 2 + int(since_s[-1, 0] / _KNOTS_APART_S))
    ramps = (since_s - (edges_s[1:] + edges_s[:-1]) / 2).clip(0) * np.sqrt(edges_s[1])
    steps = np.tri(len(since_s))
    on, age_s = steps[:, points.after_gap], (since_s - since_s[points.after_gap].T).clip(0)
    return [
        np.diag(points.counts**-0.5),
        steps[:, 1:] * np.sqrt(np.diff(points.time_s)),
        ramps - ramps.mean(axis=0) - (since_s - since_s.mean()) * np.sqrt(edges_s[1]) / 2,
        np.hstack([on[:, 1:], *(on * np.exp(-age_s / tau_s) for tau_s in _SETTLING_S)]),
        np.ones_like(since_s),
        since_s - since_s.mean(),
        np.zeros_like(since_s),
        points.shapes if any_orbit else np.zeros((len(since_s), 0)),
    ]
