"""Robust least squares on a network of clocks, of which only differences are measured."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..arrays import Floats, Ints, Mask

GATE = 5.0  # sigmas: a reading that is further from the solution is an outlier

_CAUCHY = 3.0  # sigmas at which a reading has half its weight, while the outliers are sought
_MOST_ROUNDS = 30
_SHARP = 4  # sigmas of a link: a forecast this good already tells the outliers
_WEAKEST = 1e-9  # of the largest weight: the normal equations have no digits for less
_LARGEST_DENSE = 100  # clocks; beyond this a sparse factorisation is quicker
_PROBES = 32  # random draws that give the sigmas of a large network, to an eighth


class Network(NamedTuple):
    """Link k measures clock `first[k]` less clock `second[k]`."""

    clocks: int
    first: Ints
    second: Ints

    def only(self, links: Mask) -> "Network":
        return Network(self.clocks, self.first[links], self.second[links])

    def across(self, values: Floats) -> Floats:
        return values[self.first] - values[self.second]

    def degrees(self, links: Mask) -> Ints:
        """How many of those links each clock has."""
        return np.bincount(np.r_[self.first[links], self.second[links]], minlength=self.clocks)

    def parts(self) -> Ints:
        """A number for each clock, which it shares with those that links lead to."""
        order = np.argsort(self.first, kind="stable")
        starts = np.searchsorted(self.first[order], np.arange(self.clocks + 1))
        graph = sparse.csr_matrix(
            (np.ones(len(order)), self.second[order], starts), [self.clocks] * 2
        )
        return connected_components(graph, directed=False)[1].astype(int)

    def fit(self, readings: Floats, weights: Floats) -> Floats:
        """The clocks for each column of readings, by least squares. Each part has its own zero."""
        if not len(weights):
            return np.zeros((self.clocks, readings.shape[1]))
        strong = weights >= _WEAKEST * weights.max()
        kept, weight = self.only(strong), weights[strong] / weights.max()
        parts, ends = kept.parts(), np.concatenate([kept.first, kept.second])
        anchors = np.unique(parts, return_index=True)[1]
        rows = np.concatenate([ends, ends, anchors])
        columns = np.concatenate([ends, kept.second, kept.first, anchors])
        terms = np.concatenate([weight, weight, -weight, -weight, np.ones(len(anchors))])
        pulls = (weight[:, None] * readings[strong]).ravel()
        width = readings.shape[1]
        first, second = (
            np.bincount(
                (width * end[:, None] + np.arange(width)).ravel(), pulls, width * self.clocks
            )
            for end in (kept.first, kept.second)
        )
        sums = (first - second).reshape(self.clocks, width)
        if self.clocks <= _LARGEST_DENSE:
            normal = np.bincount(rows * self.clocks + columns, terms, self.clocks**2)
            values = np.linalg.solve(normal.reshape(self.clocks, -1), sums)
        else:
            matrix = sparse.csc_matrix((terms, (rows, columns)))
            values = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(sums)
        # The weak links place the parts that the strong ones leave: the same problem, but smaller.
        coarse = Network(len(anchors), parts[self.first], parts[self.second])
        weak = coarse.first != coarse.second
        if weak.any():
            left = (readings - self.across(values))[weak]
            values += coarse.only(weak).fit(left, weights[weak])[parts]
        return values

    def solve(self, readings: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The clocks, and errors whose products over the last axis sum to their covariances."""
        noise = (
            _unit_noise(len(readings) // _PROBES + 1)[: len(readings)] * np.sqrt(variances)[:, None]
        )
        values = self.fit(np.column_stack([readings, noise]), 1 / variances)
        return values[:, 0], values[:, 1:]


@lru_cache(maxsize=8)
def _unit_noise(blocks: int) -> Floats:
    """Rows whose products are those of independent unit noise: exactly, if they are few."""
    if blocks <= 4:
        return np.eye(blocks * _PROBES)
    return np.random.default_rng(0).choice([-1, 1], (blocks * _PROBES, _PROBES)) / np.sqrt(_PROBES)


def find_outliers(
    network: Network, readings: Floats, variances: Floats, doubts: Floats, scale_known: bool
) -> tuple[Floats, float]:
    """The clocks as most links have them, and the factor by which the sigmas were too small.

    The readings count from a forecast, which has the variances `doubts`. That is only where the
    search starts: links that agree with each other overrule it.
    """
    loops = 0 if scale_known else len(readings) - network.clocks + network.parts().max() + 1
    values, factor = np.zeros(network.clocks), 1.0
    weights = 1 / (variances + doubts + (readings / _CAUCHY) ** 2)
    before = np.abs(readings) / np.sqrt(variances)
    sharp = scale_known and (doubts < _SHARP**2 * variances).all()
    for _ in range(_MOST_ROUNDS):
        values += network.fit((readings - network.across(values))[:, None], weights)[:, 0]
        sigmas = np.abs(readings - network.across(values)) / np.sqrt(variances)
        if loops:  # the other links form a tree, which any solution can fit
            factor = max(float(np.median(np.sort(sigmas)[-loops:])), 1.0)
        sigmas /= factor
        # Done once nothing moves, or if the forecast had already told the same outliers.
        fits = sigmas < GATE
        pulls = (weights * variances * sigmas)[~fits]
        if (np.abs(sigmas - before) < 1 + sigmas / 100).all() or (
            sharp and (pulls < _CAUCHY).all() and (before[fits] < _SHARP * GATE).all()
        ):
            break
        weights, before = 1 / (variances * (1 + (sigmas / _CAUCHY) ** 2)), sigmas
    return values, factor


def outvote(network: Network, readings: Floats, sigmas: Floats, values: Floats) -> None:
    """Move each clock that most of its links refuse, if more of them agree on another value."""
    refused = np.abs(readings - network.across(values)) > GATE * sigmas
    counts = network.degrees(refused)
    for clock in np.flatnonzero(counts > np.maximum(network.degrees(~refused), 1)):
        signs = (network.first == clock).astype(float) - (network.second == clock)
        own = signs != 0
        moves, gates = (signs * (readings - network.across(values)))[own], GATE * sigmas[own]
        votes = (np.abs(moves[:, None] - moves) <= gates).sum(axis=1)
        if votes.max() > max((np.abs(moves) <= gates).sum(), 1):
            values[clock] += moves[votes.argmax()]
