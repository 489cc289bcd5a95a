"""One receiver, for all of a satellite's transmitters that share a modem."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bindings import modem as native
from ..modem.framing import AX25, CODED, join_framing, native_framing, split_framing
from ..modem.mode import Transmitter, native_form

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Heard:
    """A frame, or a burst that gave none: then `progress` says how far it got."""

    measured: native.Measured
    offset_s: float
    duration_s: float
    transmitter: Transmitter  # with the framing that it came in
    data: bytes = b""
    repaired: bool = False
    progress: str = ""
    apart_hz: float = 0.0  # of its transmitter from the channel's carrier


@dataclass(frozen=True)
class Samples:
    """What a receiver is told of its input, and of where to search."""

    is_iq: bool
    rate: float
    offset_hz: float
    search_hz: float


class Demodulator:
    """The common framings are the receiver's own. For others, gr-satellites gets soft symbols."""

    def __init__(
        self, transmitters: list[Transmitter], samples: Samples, repair: bool, apart_hz: float = 0.0
    ) -> None:
        self._first, self._apart_hz, self._is_iq = transmitters[0], apart_hz, samples.is_iq
        self._names: dict[str, list[str]] = {}  # of the transmitters, by their framing
        bridged = []
        for one in transmitters:
            name, options = split_framing(one.framing)
            if name in AX25 and (name, one.modulation) != ("AX.25 G3RUH", "afsk"):
                self._names.setdefault("", []).append(one.name)
            elif name in CODED:
                self._names.setdefault(join_framing(name, options), []).append(one.name)
            else:
                bridged.append(one)
        settings = native.ReceiverSettings(
            *native_form(self._first.signal(samples.is_iq), samples.rate, self._first.modem),
            offset_hz=samples.offset_hz + apart_hz,
            repair=repair,
            search_hz=samples.search_hz,
            ax25="" in self._names,
            framings=[native_framing(text) for text in self._names if text],
        )
        self._receiver, self.crowded = native.Receiver(settings), False
        self._rate, self._count, self._bridge = samples.rate, 0, None
        self.fault: ValueError | None = None  # of a deframer, after which only the others go on
        if bridged:
            from ..grsatellites.bridge import Bridge

            self._bridge = Bridge(bridged)
            self._receiver.enable_soft_symbols()

    def set_haste(self, haste: native.Haste) -> None:
        self._receiver.set_haste(haste)

    def push(self, samples: NDArray[Any]) -> list[Heard]:
        self._count += len(samples)
        if self._is_iq:
            out = self._receiver.push_iq(np.asarray(samples, np.complex64))
        else:
            out = self._receiver.push_audio(samples)
        return self._heard(out, self._count / self._rate)

    def finish(self) -> list[Heard]:
        return self._heard(self._receiver.finish(), math.inf)

    def _heard(self, out: native.Output, now_s: float) -> list[Heard]:
        self.crowded |= out.crowded
        heard = []
        for frame in out.frames:
            framing = join_framing(frame.framing, frame._options)
            name = " or ".join(filter(None, self._names["" if framing in AX25 else framing]))
            sender = replace(self._first, name=name, framing=framing)
            span = frame.offset_s, frame.duration_s
            heard.append(Heard(frame, *span, sender, frame.data, frame.repaired))
        for miss in out.misses:
            progress = _progress(miss.framed, by_flags=list(self._names) == [""])
            heard.append(
                Heard(miss, miss.offset_s, miss.duration_s, self._first, progress=progress)
            )
        try:
            for one in self._bridge.push(out.soft, now_s) if self._bridge else []:
                progress = "" if one.data else _progress(one.synced, by_flags=False)
                heard.append(
                    Heard(*one[:3], one.transmitter or self._first, one.data, False, progress)
                )
        except ValueError as error:
            self.fault, self._bridge = error, None
        return [replace(one, apart_hz=self._apart_hz) for one in heard]


def _progress(recognised: bool, by_flags: bool) -> str:
    if by_flags:
        return "flags were seen, and no FCS was good" if recognised else "no flags were seen"
    return "a sync word was seen, and no check was good" if recognised else "no sync word was seen"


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
    transmitters: dict[Transmitter, float], samples: Samples, repair: bool
) -> list[Demodulator]:
    """Each transmitter comes with its distance from the channel's carrier."""
    modems: dict[tuple[object, str, float], list[Transmitter]] = {}
    for one, apart_hz in transmitters.items():
        modems.setdefault((one.modem, one.modulation, apart_hz), []).append(one)
    return [Demodulator(group, samples, repair, key[2]) for key, group in modems.items()]
