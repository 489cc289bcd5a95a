"""The time of an ensemble of clocks that have no common reference: only pairs are measured."""

from collections import Counter, deque
from collections.abc import Sequence
from itertools import compress, count
from operator import eq
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, Mask
from ..bindings import timing
from ..checks import check_range

_LARGEST_S = 1e10
_LEAST_SIGMA_S = 1e-15
_RESOLUTION = 1e-15  # of a reading: a few units of its last place
_NO_FORECAST_S2 = 1e20
_MEMORY = 200  # readings over which a link's noise is learnt
_FIRST_GUESS = 5  # readings that a new link's noise counts as, which is taken from the others'
_LEAST_FREEDOM = 0.05  # a link that no loop checks has next to no residual
_EPOCHS_TO_RESCALE, _FAR_QUIETER = 5, 0.1  # of a variance
_FAULTY_AFTER = 4  # outliers in a row; as many good readings clear a link again
_OWN_TIME_AFTER = 3  # epochs apart, after which a part has no say when it joins again
_FORGOTTEN_AFTER = 1000  # epochs of absence


class LinkEpoch(NamedTuple):
    """The first arrays follow `names`, and the last three the readings."""

    time_s: float
    names: list[str]
    offsets_s: Floats  # each clock less the time scale of its part; NaN if nothing tells
    sigmas_s: Floats  # NaN until a loop of links or the caller has told their noise
    anomalies: Mask  # the clock has jumped, as its links agree
    parts: Ints  # 0 for the largest set of clocks that good readings connect, and so on
    weights: Floats
    scales_s: Floats
    residuals_s: Floats
    outliers: Mask
    faulty: Mask  # the link is no longer trusted, as it keeps giving outliers


class LinkTimeScale:
    """Robust least squares turns the links into clocks, and a `TimeScale` turns those into a time.

    A bad link does not close its loops, where a bad clock moves all of its links alike.
    """

    def __init__(self, nu: float | None = None) -> None:
        self._kernel, self._time_s, self._epoch = timing.TimeScale(nu), -np.inf, 0
        # For each link: its variance, the readings behind that, its last residual if that was an
        # outlier, its count towards a fault (negative while faulty), and its last epoch.
        self._links: dict[tuple[str, str], list[float]] = {}
        self._parts: dict[str, tuple[int, int]] = {}  # each clock's (epoch of birth, serial)
        self._serials = count()
        self._scatters: deque[float] = deque(maxlen=_EPOCHS_TO_RESCALE)

    def step(
        self,
        time_s: float,
        clocks: Sequence[str],
        others: Sequence[str],
        offsets_s: ArrayLike,
        sigmas_s: ArrayLike = np.nan,
    ) -> LinkEpoch:
        """Take one epoch's readings: each a clock less another. NaN is no reading, or no sigma."""
        from .network import GATE, Network, find_outliers, outvote  # SciPy is slow to import

        offsets, stated = self._checked(time_s, clocks, others, offsets_s, sigmas_s)
        names = list(dict.fromkeys([*clocks, *others]))
        index = {name: k for k, name in enumerate(names)}
        read = np.abs(offsets) < _LARGEST_S
        ends = (np.array([index[name] for name in end], int) for end in (clocks, others))
        network = Network(len(names), *ends).only(read)
        pairs = [
            (a, b) if a < b else (b, a) for a, b in compress(zip(clocks, others, strict=True), read)
        ]
        new = [np.nan, 0, np.nan, 0, 0]
        past = np.array([self._links.get(pair, new) for pair in pairs]).reshape(-1, len(new))
        variances, known = _variances(past, stated[read], offsets[read])
        used = past[:, 3] >= 0

        forecast_s, doubts = self._kernel.forecast(time_s, names)
        readings = offsets[read] - network.across(forecast_s)
        doubt = np.minimum(doubts[network.first] + doubts[network.second], _NO_FORECAST_S2)
        moves, factor = find_outliers(
            network.only(used), readings[used], variances[used], doubt[used], known
        )
        variances *= factor**2
        outvote(network, readings, np.sqrt(variances), moves)
        good = np.abs(readings - network.across(moves)) <= GATE * np.sqrt(variances)
        moves, errors = network.only(good).solve(readings[good], variances[good])

        parts = network.only(good).parts()
        sizes = np.bincount(parts)
        parts = np.argsort(np.argsort(-sizes, kind="stable"))[parts]
        found = np.full((5, len(names)), np.nan)
        found[0] = np.where(np.isfinite(doubts), forecast_s, np.nan)  # of a clock that is alone
        taken: set[tuple[int, int]] = set()
        for part in range((sizes > 1).sum()):
            members = np.flatnonzero(parts == part)
            members, joining = self._joining(members, names, taken)
            own_s = (
                forecast_s[members] + moves[members] - np.median(moves[members[: -joining or None]])
            )
            epoch, shares = self._kernel.run(time_s, [names[k] for k in members], own_s, joining)
            found[0, members], found[2:, members] = own_s - epoch[0, 0], shares[:, 0]
            spread = errors[members] - shares[0, 0] @ errors[members]
            found[1, members] = (spread**2).sum(axis=1)
        alone = np.isnan(found[1])
        found[1, alone] = doubts[alone]
        anomalies = found[4] > 0
        # One link more for than against cannot tell a jump of the clock from an outlier.
        unsure = anomalies & (network.degrees(good) - network.degrees(~good) < 2)
        found[1, unsure] += (found[0] - forecast_s)[unsure] ** 2

        residuals_s = offsets[read] - network.across(found[0])
        apart = parts[network.first] != parts[network.second]
        slack = np.where(apart, doubt, 0)  # between parts only the forecasts can judge a link
        outliers = ~good & ~(residuals_s**2 <= GATE**2 * (variances + slack))
        freedom = 1 - (network.across(errors) ** 2).sum(axis=1) / variances
        state = _learnt(past, variances, residuals_s, np.where(good, freedom, ~apart), outliers)
        told = good & (freedom > _LEAST_FREEDOM)
        state[:, 0] *= self._shrinkage(residuals_s[told] ** 2 / (variances * freedom)[told])
        state[:, 4] = self._epoch
        self._remember(pairs, state)

        known = known or bool(state[:, 1].any())
        sigmas = np.sqrt(np.where(np.isfinite(found[1]) & (known | alone), found[1], np.nan))
        by_reading = np.full((3, len(read)), np.nan)
        by_reading[:, read] = residuals_s, outliers, state[:, 3] < 0
        return LinkEpoch(
            *(time_s, names, found[0], sigmas, anomalies, parts, found[2], found[3]),
            *(by_reading[0], by_reading[1] > 0, by_reading[2] > 0),
        )

    def _checked(
        self,
        time_s: float,
        clocks: Sequence[str],
        others: Sequence[str],
        offsets_s: ArrayLike,
        sigmas_s: ArrayLike,
    ) -> tuple[Floats, Floats]:
        check_range("time_s", time_s, -1e11, 1e11)
        if time_s <= self._time_s:
            raise ValueError(f"time_s must rise, but {time_s} follows {self._time_s}")
        offsets = np.array(offsets_s, float, ndmin=1)
        sigmas = np.broadcast_to(np.asarray(sigmas_s, float), offsets.shape)
        if fault := first_fault(clocks, others, offsets, sigmas):
            raise ValueError(fault[1])
        self._time_s, self._epoch = time_s, self._epoch + 1
        return offsets, sigmas

    def _joining(
        self, members: Ints, names: list[str], taken: set[tuple[int, int]]
    ) -> tuple[Ints, int]:
        """The members with those last that have long kept another time, and how many those are."""
        were = [self._parts.get(names[k]) for k in members]
        tally = Counter(filter(None, were))
        main = min(tally, key=lambda part: (-tally[part], part), default=None)
        since = self._epoch - _OWN_TIME_AFTER
        joins = np.array([part is not None and part != main and part[0] <= since for part in were])
        if main is None or main in taken:  # a larger part has kept that time
            main = self._epoch, next(self._serials)
        taken.add(main)
        self._parts.update(dict.fromkeys((names[k] for k in members), main))
        return members[np.argsort(joins, kind="stable")], int(joins.sum())

    def _shrinkage(self, squares: Floats) -> float:
        """Outliers at the start can pass for noise, and would then keep its level up. The median
        of the squared residuals, in sigmas, shows that."""
        if len(squares):
            self._scatters.append(float(np.median(squares)) / 0.455)  # 1 for a Gaussian
        if (
            len(self._scatters) < _EPOCHS_TO_RESCALE
            or (usual := median(self._scatters)) > _FAR_QUIETER
        ):
            return 1.0
        self._scatters.clear()
        return usual

    def _remember(self, pairs: list[tuple[str, str]], state: Floats) -> None:
        self._links.update(zip(pairs, state.tolist(), strict=True))
        if self._epoch % _FORGOTTEN_AFTER == 0:
            oldest = self._epoch - _FORGOTTEN_AFTER
            self._links = {pair: link for pair, link in self._links.items() if link[4] > oldest}
            linked = {name for pair in self._links for name in pair}
            self._parts = {name: part for name, part in self._parts.items() if name in linked}


def first_fault(
    clocks: Sequence[str], others: Sequence[str], offsets_s: Floats, sigmas_s: Floats
) -> tuple[int, str] | None:
    """The first reading that makes no sense, and why."""
    if not len(clocks) == len(others) == len(offsets_s) > 0:
        return 0, "each reading needs one clock, one other and one offset_s"
    if any(map(eq, clocks, others)) or not (all(clocks) and all(others)):
        row = next(
            k for k, pair in enumerate(zip(clocks, others, strict=True)) if len({*pair, ""}) < 3
        )
        return row, f"a link needs two clocks, not {clocks[row]!r} and {others[row]!r}"
    for row in np.flatnonzero((sigmas_s < 0) | (sigmas_s > _LARGEST_S)):
        return int(row), f"sigma_s must be from 0 to {_LARGEST_S:g}, not {sigmas_s[row]:g}"
    return None


def _variances(past: Floats, stated_s: Floats, offsets_s: Floats) -> tuple[Floats, bool]:
    """Each link's, and whether they are more than a guess. None is less than was stated."""
    learnt = past[:, 1] > 0
    levels = np.where(learnt, past[:, 0], stated_s**2)
    known = np.isfinite(levels)
    usual = np.median(levels[known]) if known.any() else 0
    least = np.fmax(np.maximum(_RESOLUTION * np.abs(offsets_s), _LEAST_SIGMA_S), stated_s) ** 2
    return np.maximum(np.where(known, levels, usual), least), bool(known.any())


def _learnt(
    past: Floats, variances: Floats, residuals_s: Floats, freedom: Floats, outliers: Mask
) -> Floats:
    """The links' state after these residuals, of whose variance the fit has left `freedom`."""
    from .network import GATE

    _, behind, before_s, streak, _ = past.T
    # A lone outlier says nothing of the noise. Two in a row do, by how they differ: a link that
    # has turned false is as quiet as before.
    squares = np.where(outliers, (np.abs(residuals_s) - before_s) ** 2 / 2, residuals_s**2)
    told = np.isfinite(squares) & (freedom > _LEAST_FREEDOM)
    squares, freedom = np.where(told, np.minimum(squares, GATE**2 * variances), 0), freedom * told
    weight = np.minimum(behind, _MEMORY) + _FIRST_GUESS
    variances = (weight * variances + squares) / (weight + freedom)
    sound = np.where(outliers, streak + 1, 0)
    sound[sound >= _FAULTY_AFTER] = -_FAULTY_AFTER
    streak = np.where(streak >= 0, sound, np.where(outliers, -_FAULTY_AFTER, streak + 1))
    last_s = np.where(outliers, np.abs(residuals_s), np.nan)
    return np.column_stack([variances, behind + freedom, last_s, streak, streak])
