"""Joining the receiver's runs of soft symbols into whole bursts."""

import bisect
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..bindings.modem import SOFT_DELAY_SYMBOLS, SoftRun

_LONGEST_FADE_SYMBOLS = 600  # a shorter gap is filled with erasures, which a code may bridge
_NOISE_DB = 4.0  # detectors read noise as an Eb/N0 of up to this


@dataclass
class SoftBurst:
    runs: list[SoftRun] = field(default_factory=list)
    firsts: list[int] = field(default_factory=list)  # the symbol at which each run begins
    size: int = 0

    @property
    def end_s(self) -> float:
        return self.runs[-1].offset_s + self.runs[-1].duration_s

    def add(self, run: SoftRun) -> None:
        gap = round((run.offset_s - self.end_s) * run.baud) if self.runs else 0
        self.firsts.append(self.size + (gap if gap > 1 else 0))
        self.runs.append(run)
        self.size = self.firsts[-1] + len(run.llrs)

    def since(self, time_s: float) -> "SoftBurst":
        rest = SoftBurst()
        for run in self.runs:
            if run.offset_s + run.duration_s > time_s:
                rest.add(run)
        return rest

    def merit(self) -> float:
        return sum(run.duration_s * (run.ebn0_db - _NOISE_DB) for run in self.runs)

    def signal_outside(self, others: "list[SoftBurst]") -> int:
        """How many symbols of a signal it has at times when none of the others has one."""
        theirs = [run for other in others for run in other.runs if run.ebn0_db > _NOISE_DB]
        starts_s = np.array([run.offset_s for run in theirs])
        ends_s = starts_s + [run.duration_s for run in theirs]
        return sum(
            len(run.llrs)
            for run in self.runs
            if run.ebn0_db > _NOISE_DB
            and not np.any((starts_s < run.offset_s + run.duration_s) & (run.offset_s < ends_s))
        )

    def strength(self, from_s: float, to_s: float) -> float:
        """The least Eb/N0 in that time."""
        within = [r for r in self.runs if r.offset_s < to_s and r.offset_s + r.duration_s > from_s]
        return min((run.ebn0_db for run in within), default=-np.inf)

    def llrs(self) -> Floats:
        llrs = np.zeros(self.size, np.float32)
        for first, run in zip(self.firsts, self.runs, strict=True):
            llrs[first : first + len(run.llrs)] = run.llrs
        return llrs

    def time_s(self, symbol: int) -> float:
        number = max(bisect.bisect(self.firsts, symbol) - 1, 0)
        return self.runs[number].offset_s + (symbol - self.firsts[number]) / self.runs[number].baud

    def best_run(self, from_s: float, to_s: float) -> SoftRun:
        """Of those that were measured in that time, the one that says most of it."""
        return max(
            self.runs,
            key=lambda r: (
                not np.isnan(r.doppler_hz),
                (min(r.offset_s + r.duration_s, to_s) - max(r.offset_s, from_s))
                / np.fmax(r.doppler_sigma_hz, 1),
            ),
        )


class BurstJoiner:
    """Gives each burst as every branch that followed it saw it, the surest first.

    A burst that goes on and on comes in pieces, which overlap by `overlap` symbols.
    """

    def __init__(self, baud: float, overlap: int) -> None:
        self._baud, self._overlap = baud, overlap
        self._open: dict[int, dict[str, SoftBurst]] = {}  # by lane and branch

    def push(self, runs: list[SoftRun], now_s: float) -> list[list[SoftBurst]]:
        """The bursts that have ended, when the receiver has had the samples up to `now_s`."""
        done, fade_s = [], _LONGEST_FADE_SYMBOLS / self._baud
        for run in sorted(runs, key=lambda run: run.offset_s):
            if run.lane in self._open and run.offset_s > self._end_s(run.lane) + fade_s:
                done.append(self._open.pop(run.lane))
            views = self._open.setdefault(run.lane, {})
            views.setdefault(run.branch, SoftBurst()).add(run)
            if views[run.branch].size > 4 * self._overlap:
                done.append(views)
                since_s = run.offset_s - self._overlap / self._baud
                kept = (item for item in views.items() if item[1].end_s > since_s)
                self._open[run.lane] = {branch: view.since(since_s) for branch, view in kept}
        settled_s = now_s - SOFT_DELAY_SYMBOLS / self._baud - fade_s - 0.05
        done += [self._open.pop(lane) for lane in [*self._open] if self._end_s(lane) < settled_s]
        return [sorted(views.values(), key=SoftBurst.merit, reverse=True) for views in done]

    def _end_s(self, lane: int) -> float:
        return max(view.end_s for view in self._open[lane].values())
