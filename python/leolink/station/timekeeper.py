"""Holding the count of samples against the wall clock."""

import itertools
import math
from typing import NamedTuple

LARGEST_TRANSFER_S = 1.2  # a radio may hand over so many samples at once

_WINDOW_S = 2.0  # samples arrive late by varying amounts, so only the least lag in this counts


class Correction(NamedTuple):
    seconds: float  # to add to the counted time
    lost: bool  # samples are missing; otherwise the two clocks have only drifted


class Timekeeper:
    """Keeps the counted time on the wall clock's, and tells drift from lost samples."""

    _LOST_S = 0.15
    _WORST_DRIFT = 1e-3  # beyond which the input is taken as a replay, and left alone

    def __init__(self) -> None:
        self._since_s = self._window_s = math.nan
        self._least_s, self._advanced_s, self._replay = math.inf, 0.0, False

    def check(self, counted_s: float, arrival_s: float) -> Correction:
        """Takes the time of the last sample that has arrived, by count and by the wall clock."""
        if math.isnan(self._since_s):
            self._since_s = self._window_s = arrival_s
        lag_s = arrival_s - counted_s
        if self._replay:
            return Correction(0, False)
        if lag_s < 0:  # no sample arrives before it is taken
            allowed_s = LARGEST_TRANSFER_S + self._WORST_DRIFT * (arrival_s - self._since_s)
            self._replay = self._advanced_s - lag_s > allowed_s
            change_s = self._advanced_s if self._replay else lag_s
            self._advanced_s, self._least_s = self._advanced_s - lag_s, 0
            return Correction(change_s, False)
        self._least_s = min(self._least_s, lag_s)
        if arrival_s - self._window_s < _WINDOW_S:
            return Correction(0, False)
        least_s, self._least_s, self._window_s = self._least_s, math.inf, arrival_s
        self._advanced_s = max(self._advanced_s - least_s, 0)
        return Correction(least_s, least_s > self._LOST_S)


class RateMeter:
    """Notices samples that steadily come faster or slower than they should."""

    _TOLERANCE = 0.02

    def __init__(self, sample_rate: float) -> None:
        self._rate, self._count = sample_rate, 0
        self._marks: list[tuple[float, int]] = []  # the promptest arrival of each window
        self._window_s = -math.inf

    def other_rate(self, count: int, arrival_s: float) -> float | None:
        """Takes a block's length and arrival. Gives a rate that the last windows agree on."""
        self._count += count
        mark = arrival_s, self._count
        if arrival_s - self._window_s < _WINDOW_S:
            self._marks[-1] = min(self._marks[-1], mark, key=lambda m: m[0] - m[1] / self._rate)
            return None
        marks, self._marks, self._window_s = self._marks, [*self._marks[-3:], mark], arrival_s
        if len(marks) < 4:
            return None
        rates = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in itertools.pairwise(marks)]
        steady = max(rates) < (1 + self._TOLERANCE) * min(rates)
        rate = sum(rates) / len(rates)
        return rate if steady and self._TOLERANCE < abs(math.log(rate / self._rate)) < 2.5 else None
