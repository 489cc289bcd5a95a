"""One receiver, for all of a satellite's transmitters that share a modem."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..bindings import modem as native
from ..grsatellites.soft_bursts import BurstJoiner, SoftBurst
from ..modem.mode import Transmitter, native_form

if TYPE_CHECKING:
    from ..grsatellites.deframer import Deframer, Reading

_SHORTEST_SYMBOLS = 100  # of a burst that could hold a frame
_SAME_SYMBOLS = 8  # two branches place a sync word no further apart
_CLEAR_DB = 5.0  # a weaker burst with no sync word may have been noise

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Heard:
    """A frame, or a burst that gave none: then `progress` says how far it got."""

    measured: native.Measured
    offset_s: float
    duration_s: float
    transmitter: str = ""
    data: bytes = b""
    repaired: bool = False
    progress: str = ""


@dataclass(frozen=True)
class Samples:
    """What a receiver is told of its input, and of where to search."""

    is_iq: bool
    rate: float
    offset_hz: float
    search_hz: float


class Demodulator:
    """AX.25 comes from the receiver's own framer, and other framings from its soft symbols."""

    def __init__(self, transmitters: list[Transmitter], samples: Samples, repair: bool) -> None:
        modem, signal = transmitters[0].modem, transmitters[0].signal(samples.is_iq)
        own = [transmitter.name for transmitter in transmitters if not transmitter.framing]
        settings = native.ReceiverSettings(
            *native_form(signal, samples.rate, modem),
            offset_hz=samples.offset_hz,
            repair=repair,
            search_hz=samples.search_hz,
            ax25=bool(own),
        )
        self._receiver, self.crowded = native.Receiver(settings), False
        self._own_name, self._rate, self._count = " or ".join(own), samples.rate, 0
        self._repair = repair
        self._deframers: dict[str, Deframer] = {}
        self._joiner: BurstJoiner | None = None
        for transmitter in (transmitter for transmitter in transmitters if transmitter.framing):
            from ..grsatellites import (  # GNU Radio and gr-satellites are slow to import
                deframer,
                deframer_graph,
            )

            self._deframers[transmitter.name] = deframer.Deframer(transmitter)
            self._joiner = BurstJoiner(modem.baud, deframer_graph.LONGEST_FRAME_SYMBOLS)
            self._receiver.enable_soft_symbols()

    def set_haste(self, haste: native.Haste) -> None:
        self._receiver.set_haste(haste)

    def push(self, samples: NDArray[Any]) -> list[Heard]:
        self._count += len(samples)
        push = self._receiver.push_iq if np.iscomplexobj(samples) else self._receiver.push_audio
        return self._heard(push(samples), self._count / self._rate)

    def finish(self) -> list[Heard]:
        return self._heard(self._receiver.finish(), math.inf)

    def _heard(self, out: native.Output, now_s: float) -> list[Heard]:
        self.crowded |= out.crowded
        heard = [
            Heard(
                frame, frame.offset_s, frame.duration_s, self._own_name, frame.data, frame.repaired
            )
            for frame in out.frames
        ]
        for miss in out.misses:
            progress = (
                "flags were seen, and no FCS was good" if miss.framed else "no flags were seen"
            )
            heard.append(Heard(miss, miss.offset_s, miss.duration_s, progress=progress))
        for views in self._joiner.push(out.soft, now_s) if self._joiner else []:
            heard += self._deframe(views)
        return heard

    def _deframe(self, views: list[SoftBurst]) -> list[Heard]:
        """Tries one branch's view after another, until every sync word has given a frame.

        Only those that are then left are repaired, as that is dear and may give a wrong frame.
        """
        heard: list[Heard] = []
        syncs: list[tuple[SoftBurst, str, Reading, int]] = []

        def add(view: SoftBurst, name: str, symbol: int, data: bytes, repaired: bool) -> None:
            start_s, length_s = view.time_s(symbol), 8 * len(data) / view.runs[0].baud
            run = view.best_run(start_s, start_s + length_s)
            heard.append(Heard(run, start_s, length_s, name, data, repaired))

        def in_a_frame(view: SoftBurst, symbol: int) -> bool:
            time_s = view.time_s(symbol + _SAME_SYMBOLS)
            slack_s = 2 * _SAME_SYMBOLS / view.runs[0].baud
            return any(0 <= time_s - h.offset_s < max(h.duration_s, slack_s) for h in heard)

        for view in views:
            llrs = view.llrs()
            if np.count_nonzero(llrs) < _SHORTEST_SYMBOLS:
                continue
            for name, deframer in self._deframers.items():
                for reading in deframer.read(llrs):
                    for symbol, data in reading.frames:
                        add(view, name, symbol, data, repaired=False)
                    syncs += [(view, name, reading, symbol) for symbol in reading.syncs]
            if heard and all(in_a_frame(seen, symbol) for seen, _, _, symbol in syncs):
                break
        for view, name, reading, symbol in syncs if self._repair else []:
            if not in_a_frame(view, symbol):
                for data in self._deframers[name].mend(reading, symbol):
                    add(view, name, symbol, data, repaired=True)
        frames = [one for one in heard if one.data]
        return frames or self._miss(views[0], bool(syncs))

    @staticmethod
    def _miss(best: SoftBurst, synced: bool) -> list[Heard]:
        run = best.best_run(start_s := best.time_s(0), best.end_s)
        if (not synced and run.ebn0_db < _CLEAR_DB) or best.size < 2 * _SHORTEST_SYMBOLS:
            return []
        progress = (
            "a sync word was seen, and no check was good" if synced else "no sync word was seen"
        )
        return [Heard(run, start_s, best.end_s - start_s, progress=progress)]


def workable(transmitters: list[Transmitter], samples: Samples) -> list[Transmitter]:
    """Those that can be received from such samples. The others are named, with the reason."""
    kept, causes = [], []
    for transmitter in transmitters:
        try:
            Demodulator([transmitter], samples, repair=False)
            kept.append(transmitter)
        except ValueError as error:
            causes.append((transmitter.name, error))
    for name, cause in causes[: len(causes) - (not kept)]:
        log.warning("%s is passed over: %s", name, cause)
    if not kept:
        raise ValueError(f"{causes[-1][0]}: {causes[-1][1]}")
    return kept


def demodulators_for(
    transmitters: list[Transmitter], samples: Samples, repair: bool
) -> list[Demodulator]:
    modems: dict[object, list[Transmitter]] = {}
    for transmitter in transmitters:
        modems.setdefault((transmitter.modem, transmitter.modulation), []).append(transmitter)
    return [Demodulator(group, samples, repair) for group in modems.values()]
