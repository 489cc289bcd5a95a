"""From a receiver's soft symbols to the frames of gr-satellites' deframers."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..bindings.modem import SoftRun
from ..modem.mode import Transmitter
from .deframer import Deframer
from .soft_bursts import BurstJoiner, SoftBurst

_SHORTEST_SYMBOLS = 100  # of a burst that could hold a frame
_SAME_SYMBOLS = 8  # two branches place a sync word no further apart
_CLEAR_DB = 5.0  # a weaker burst may have been noise


class Bridged(NamedTuple):
    """A frame, or with no data a burst that gave none."""

    measured: SoftRun
    offset_s: float
    duration_s: float
    transmitter: Transmitter | None = None
    data: bytes = b""
    synced: bool = True


class Bridge:
    """For the transmitters of one modem. Each deframer is given each whole burst."""

    def __init__(self, transmitters: list[Transmitter]) -> None:
        self._deframers = [(one, Deframer(one)) for one in transmitters]
        longest = max(deframer.longest_symbols for _, deframer in self._deframers)
        self._joiner = BurstJoiner(transmitters[0].modem.baud, longest)

    def push(self, runs: list[SoftRun], now_s: float) -> Iterator[Bridged]:
        for views in self._joiner.push(runs, now_s):
            frames: list[Bridged] = []
            synced = False
            for transmitter, deframer in self._deframers:
                synced |= _read(views, transmitter, deframer, frames)
            yield from frames
            best = views[0]
            run = best.best_run(start_s := best.time_s(0), best.end_s)
            if (
                not frames
                and (synced or run.ebn0_db > _CLEAR_DB)
                and best.size > 2 * _SHORTEST_SYMBOLS
            ):
                yield Bridged(run, start_s, best.end_s - start_s, synced=synced)


def _read(
    views: list[SoftBurst], transmitter: Transmitter, deframer: Deframer, frames: list[Bridged]
) -> bool:
    """Adds to `frames`, and says whether a sync word was seen.

    With a check, one view after another is tried, until each sync word has a frame. With no
    check, only the view that is strongest at the first sync word counts.
    """
    syncs_s: list[float] = []

    def framed(time_s: float) -> bool:
        slack_s = _SAME_SYMBOLS / transmitter.modem.baud
        return any(-slack_s < time_s - one.offset_s < one.duration_s - slack_s for one in frames)

    views = sorted(views, key=lambda view: view.runs[0].rank * deframer.checks)
    for number, view in enumerate(views):
        settled = not deframer.checks or (frames and all(map(framed, syncs_s)))
        if number and settled and view.signal_outside(views[:number]) < _SHORTEST_SYMBOLS:
            continue
        if np.count_nonzero(llrs := view.llrs()) < _SHORTEST_SYMBOLS:
            continue
        found, syncs = deframer.read(llrs)
        if found and not deframer.checks:
            at_s = view.time_s(found[0].symbol), view.time_s(found[0].symbol + _SHORTEST_SYMBOLS)
            if (strongest := max(views, key=lambda one: one.strength(*at_s))) is not view:
                better = deframer.read(strongest.llrs())
                if len(better[0]) >= len(found):
                    view, (found, syncs) = strongest, better
        syncs_s += map(view.time_s, syncs)
        known = Counter(one.data for one in frames)
        for symbol, data in found:
            known[data] -= 1
            if known[data] < 0 and (deframer.checks or not framed(view.time_s(symbol))):
                frames.append(_frame(view, transmitter, symbol, data))
    return bool(syncs_s)


def _frame(burst: SoftBurst, transmitter: Transmitter, symbol: int, data: bytes) -> Bridged:
    start_s, length_s = burst.time_s(symbol), 8 * len(data) / burst.runs[0].baud
    return Bridged(
        burst.best_run(start_s, start_s + length_s), start_s, length_s, transmitter, data
    )
