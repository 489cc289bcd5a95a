"""From a receiver's soft symbols to the frames of gr-satellites' deframers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..bindings.modem import SoftRun
from ..modem.mode import Transmitter
from .deframer import Deframer
from .soft_bursts import BurstJoiner, SoftBurst

_SHORTEST_SYMBOLS = 100  # of a burst that could hold a frame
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
        for burst in self._joiner.push(runs, now_s):
            if np.count_nonzero(llrs := burst.llrs()) < _SHORTEST_SYMBOLS:
                continue
            run = burst.best_run(start_s := burst.time_s(0), burst.end_s)
            frames, synced = [], False
            for transmitter, deframer in self._deframers:
                found, seen = deframer.read(llrs)
                synced |= seen
                frames += [_frame(burst, transmitter, *one) for one in found]
            yield from frames
            if (
                not frames
                and (synced or run.ebn0_db > _CLEAR_DB)
                and len(llrs) > 2 * _SHORTEST_SYMBOLS
            ):
                yield Bridged(run, start_s, burst.end_s - start_s, synced=synced)


def _frame(burst: SoftBurst, transmitter: Transmitter, symbol: int, data: bytes) -> Bridged:
    start_s, length_s = burst.time_s(symbol), 8 * len(data) / burst.runs[0].baud
    return Bridged(
        burst.best_run(start_s, start_s + length_s), start_s, length_s, transmitter, data
    )
