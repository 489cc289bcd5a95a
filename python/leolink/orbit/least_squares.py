"""Least squares on Doppler curves, for `track`, `identify`, `fit` and `locate`.

The unknowns have Gaussian priors. Each pass's own terms (transmitter.py) are integrated out through
its covariance, so the work grows in step with the number of passes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .scatter import NormalPoints
from .transmitter import CLOCK, Transmitter, growth, log_prior

DOUBTFUL = -6.0  # log odds of a model against curves that are merely smooth

_ANY_FREQUENCY_MPS = 2e4  # the sigma of the rest frequency
_MOST_STEPS = 25
_LONGEST_STEP_MPS = 2500.0  # rms, of one Gauss-Newton step
_ROUNDS_A_STEP = 8  # of learning the levels
_SETTLED_SIGMAS = 0.2  # what the bend of the model may amount to, in the last step
_SETTLED_EVIDENCE = 0.02  # what a round of learning may still gain, for each pass


class Linear(NamedTuple):
    """What a model says of one pass, near some values of its unknowns."""

    rate_mps: Floats
    slopes: Floats  # a column for each unknown in `which`
    which: Ints
    by_lead: Floats | float = 0.0  # what a second along the track adds to the rate


class Solution(NamedTuple):
    log_evidence: float
    values: Floats
    covariance: Floats
    merits: Floats  # each pass's part of the log evidence, with the values taken as known
    clock_sigmas: Floats  # how far each pass's time is from what the others say
    mean_clock_s: float  # how slow the stations' clocks are on average, which looks like a lead
    clock_covariance: Floats  # of that with each of the values, and last with itself

    def by_own_clocks(self, lead: int) -> "Solution":
        """With time as the clocks keep it, so that their mean error is part of this unknown."""
        unit = np.eye(len(self.values))[lead]
        cross = np.outer(unit, self.clock_covariance[:-1] + unit * self.clock_covariance[-1] / 2)
        values, covariance = (
            self.values + unit * self.mean_clock_s,
            self.covariance + cross + cross.T,
        )
        return self._replace(values=values, covariance=covariance)


def whitener(columns: Floats) -> Floats:
    """The inverse of the Cholesky factor of the covariance that the columns make."""
    from scipy.linalg.lapack import dtrtri  # slow to import

    covariance = columns @ columns.T
    covariance.flat[:: len(columns) + 1] *= 1 + 1e-13  # rounding must not make it singular
    return dtrtri(np.linalg.cholesky(covariance), lower=True)[0]


def solve(
    transmitter: Transmitter,
    model: Callable[[Floats], Sequence[Linear]],
    sigmas: Floats,
    start: Floats,
    kinds: Ints | None = None,
) -> Solution:
    """Gauss-Newton steps, between which the transmitter's levels are learnt.

    The sigmas of the unknowns of each of the `kinds` from 1 up are learnt too, up to one factor.
    """
    passes, values, parts = transmitter.passes, start, model(start)
    kinds = np.zeros(len(sigmas), int) if kinds is None else kinds
    factors = np.ones(1 + kinds.max(initial=0))
    for _ in range(_MOST_STEPS):
        missed = [one.rate_mps - part.rate_mps for one, part in zip(passes, parts, strict=True)]
        centre = np.median(np.concatenate(missed))
        wanted = [
            own - centre + part.slopes @ values[part.which]
            for own, part in zip(missed, parts, strict=True)
        ]
        before = -np.inf
        for _ in range(_ROUNDS_A_STEP):
            priors = sigmas * factors[kinds]
            solution, whiteners = _solve_linear(transmitter, parts, wanted, priors)
            evidence = solution.log_evidence + log_prior(factors)
            sums = (solution.values / priors) ** 2, 1 - solution.covariance.diagonal() / priors**2
            squares, learnt = np.clip(sums, 0, None) @ np.eye(len(factors))[kinds]
            factors[1:] *= growth(factors, squares, learnt)[1:]
            if settled := abs(evidence - before) < _SETTLED_EVIDENCE * len(passes):
                break
            before = evidence

        step = solution.values - values
        moved = [part.slopes @ step[part.which] for part in parts]
        size = np.sqrt(np.mean(np.concatenate(moved) ** 2)) / _LONGEST_STEP_MPS
        values, old = values + step / max(1, size), parts
        parts = model(values)
        bends = zip(whiteners, parts, old, moved, strict=True)
        bent = sum(
            ((w @ (new.rate_mps - was.rate_mps - by)) ** 2).sum() for w, new, was, by in bends
        )
        if settled and bent < _SETTLED_SIGMAS**2 * len(passes):
            break
    else:  # the evidence is of a straight line that the model has left
        evidence -= bent / 2
    return solution._replace(log_evidence=float(evidence), values=values)


def without_orbit(passes: Sequence[NormalPoints]) -> Solution:
    """If any smooth curve may lie behind each pass: what an orbit has to do better than."""
    transmitter, none = Transmitter(passes, any_orbit=True), np.zeros(0)
    parts = [Linear(0 * one.time_s, one.shapes[:, :0], none.astype(int)) for one in passes]
    return solve(transmitter, lambda _: parts, none, none)


def mixed(weights: Floats, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance of a mixture of Gaussians."""
    mean = weights @ means
    apart = means - mean
    return mean, np.tensordot(weights, covariances + apart[:, :, None] * apart[:, None], 1)


def _solve_linear(
    transmitter: Transmitter, parts: Sequence[Linear], wanted: Sequence[Floats], sigmas: Floats
) -> tuple[Solution, list[Floats]]:
    """Also takes the transmitter's levels one round further, and gives each pass's whitener."""
    sigmas = np.append(sigmas, _ANY_FREQUENCY_MPS)
    normal, pull, whiteners, blocks = np.eye(len(sigmas)), np.zeros(len(sigmas)), [], []
    for index, (part, rates) in enumerate(zip(parts, wanted, strict=True)):
        columns = transmitter.columns(index, part.by_lead)
        whiteners.append(white := whitener(columns))
        which = np.append(part.which, len(sigmas) - 1)
        design = white @ np.column_stack([part.slopes, np.ones(len(rates))]) * sigmas[which]
        blocks.append((which, design, white @ rates, white @ columns))
        normal[which[:, None], which] += design.T @ design
        pull[which] += blocks[-1][2] @ design
    scaled, covariance = np.linalg.solve(normal, pull), np.linalg.inv(normal)

    squares, learnt = [], []
    merits, clocks, shown, clock_sigmas = np.zeros((4, len(parts)))
    coupling = np.zeros(len(sigmas))  # of the clocks' weighted sum with the unknowns
    for index, (which, design, rates, columns) in enumerate(blocks):
        left, shared = rates - design @ scaled[which], design.T @ columns
        merits[index] = np.log(whiteners[index].diagonal()).sum() - left @ left / 2
        values, alone = left @ columns, (columns**2).sum(axis=0)
        taken = (covariance[which[:, None], which] @ shared * shared).sum(axis=0)
        squares.append(values**2)
        learnt.append((alone - taken).clip(1e-12, 1))
        clock = transmitter.clock_column(index)
        clocks[index], shown[index] = values[clock], alone[clock]
        clock_sigmas[index] = abs(values[clock]) / np.sqrt(learnt[-1][clock])
        coupling[which] += alone[clock] * shared[:, clock]
    # In the mean clock, each pass counts as far as it shows the time.
    each_s, cross = transmitter.levels[0, CLOCK] / max(shown.sum(), 1), covariance @ coupling
    variance = each_s * (shown**2 @ (1 - shown) + coupling @ cross)
    mean_clock = each_s * shown @ clocks, each_s * np.append(-(sigmas * cross)[:-1], variance)

    own, common = transmitter.learn(squares, learnt)
    merits += own
    evidence = merits.sum() + common - (scaled @ scaled + np.linalg.slogdet(normal)[1]) / 2
    values, covariance = (sigmas * scaled)[:-1], (covariance * np.outer(sigmas, sigmas))[:-1, :-1]
    return Solution(evidence, values, covariance, merits, clock_sigmas, *mean_clock), whiteners
