"""Bursts that were found and gave no frame."""

import logging
from collections import deque

from .reports import Report

_WAIT_S = 3.0  # for another branch to find a frame in it after all

log = logging.getLogger(__name__)


class Misses:
    """Every branch reports the bursts that it failed on. This keeps one report of each burst
    that they all failed on: that of the branch which got furthest."""

    def __init__(self, name: str, verbose: bool) -> None:
        self._name, self._verbose = name, verbose
        self._waiting: list[Report] = []
        self._frames: deque[Report] = deque(maxlen=256)
        self.settled: deque[Report] = deque(maxlen=2000)

    def add(self, report: Report) -> None:
        """A frame, or a miss."""
        (self._waiting if "progress" in report else self._frames).append(report)

    def settle(self, now_s: float) -> None:
        due = [m for m in self._waiting if m["offset_s"] + m["duration_s"] + _WAIT_S < now_s]
        while due:
            same = [miss for miss in self._waiting if _overlap(miss, due[0])]
            self._waiting = [miss for miss in self._waiting if miss not in same]
            due = [miss for miss in due if miss not in same]
            best = max(same, key=lambda m: (not m["progress"].startswith("no"), m["duration_s"]))
            if not any(_overlap(best, frame) for frame in reversed(self._frames)):
                self.settled.append(best)
                if self._verbose:
                    log.info("%s: %s", self._name, _describe(best))


def _overlap(first: Report, second: Report) -> bool:
    both = first, second
    apart_hz = first.get("carrier_offset_hz", 0) - second.get("carrier_offset_hz", 0)
    return bool(
        max(r["offset_s"] for r in both) <= min(r["offset_s"] + r["duration_s"] for r in both)
        and abs(apart_hz) < 8e3
    )


def _describe(miss: Report) -> str:
    where = f", {miss['carrier_offset_hz']:+.0f} Hz" if "carrier_offset_hz" in miss else ""
    return (
        f"no frame in the burst at {miss['offset_s']:.2f} s{where}: {miss['duration_s']:.2f} s "
        f"long, Eb/N0 {miss['ebn0_db']:.0f} dB, {miss['baud']:.0f} baud; {miss['progress']}"
    )
