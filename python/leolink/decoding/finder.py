"""Receiving with no modem given: guesses are put on trial, and those that give a frame stay."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bindings import modem as native
from ..modem.finding import Guess, guess_modems
from ..modem.framing import CODED
from ..modem.mode import Modem
from .demodulator import Demodulator, Heard, Samples

_LOOK_S = 3.0  # of samples, that are measured at once
_LAG_S = 1.5  # for which a look waits, so that the receivers have given their frames from it
_KEPT_S, _MOST_KEPT = 30.0, 4_000_000  # seconds, and samples, that a new receiver can go back
_TRIAL_SYMBOLS = 7000  # either side of a guess: more than the longest interleaved frame
_IDLE_S = 900.0  # after which a receiver that has given frames is stopped

_WORTH_TELLING = 100.0  # the strength of a guess that noise does not reach

# Trials are rationed, as a voice gives guesses without end.
_MOST_TRIALS, _TRIALS_A_LOOK = 8.0, 1.0

# A frame of CCSDS does not say its size or its options. These are the ones that satellites use.
_FRAMINGS = (
    *("", *(name for name in CODED if "ARC" not in name), "AX100 ASM+Golay, scrambler=none"),
    "CCSDS Concatenated, RS basis=conventional, frame size=114",
    "CCSDS Concatenated, RS basis=conventional, frame size=114, precoding=differential",
    "CCSDS Concatenated, convolutional=NASA-DSN",
    "CCSDS Concatenated, RS interleaving=4, convolutional=CCSDS uninverted",
    "CCSDS Reed-Solomon, RS basis=conventional, frame size=114",
    "CCSDS Reed-Solomon, RS interleaving=5",
)
_AFSK_FRAMINGS = "", "U482C", "AX100 ASM+Golay", "AX100 Reed Solomon"


@dataclass
class Unknown:
    """A signal that had a clock, and gave no frame."""

    guess: Guess
    offset_s: float  # from which its times count


@dataclass
class _Receiver:
    guess: Guess
    demodulators: list[Demodulator]
    origin_s: float  # of its first sample
    until_s: float
    proven: bool = False
    misses: list[Heard] = field(default_factory=list)  # which count only once it is proven


class Finder:
    """Stands in for a Demodulator, and starts one for each modem that it finds."""

    crowded, fault = False, None

    def __init__(self, samples: Samples, repair: bool) -> None:
        self._samples, self._repair, self._haste = samples, repair, native.Haste.none
        self._blocks: deque[NDArray[Any]] = deque()
        self._first = self._count = self._looked = 0  # samples
        self._receivers: list[_Receiver] = []
        self._frames: deque[Heard] = deque(maxlen=2000)
        self._failures: dict[object, tuple[int, float]] = {}  # how many, and until when it rests
        self._trials = _MOST_TRIALS
        self.unknown: Unknown | None = None  # the clearest

    def set_haste(self, haste: native.Haste) -> None:
        self._haste = haste
        for demodulator in (one for all in self._receivers for one in all.demodulators):
            demodulator.set_haste(haste)

    def push(self, samples: NDArray[Any]) -> list[Heard]:
        """A block is cut where a look is due, so that how the samples arrive cannot matter."""
        heard, rate = [], self._samples.rate
        while len(samples):
            due = self._looked + round((_LOOK_S + _LAG_S) * rate)
            block, samples = samples[: due - self._count], samples[due - self._count :]
            self._blocks.append(block)
            self._count += len(block)
            for receiver in self._receivers:
                heard += self._run(receiver, block)
            if self._count == due:
                heard += self._look(self._looked + round(_LOOK_S * rate), ending=False)
        return heard

    def finish(self) -> list[Heard]:
        heard = [one for receiver in self._receivers for one in self._run(receiver, None)]
        return heard + self._look(self._count, ending=True)

    def _look(self, until: int, ending: bool) -> list[Heard]:
        rate, heard = self._samples.rate, []
        first = max(self._looked - round(0.05 * _LOOK_S * rate), self._first)
        samples, self._looked = self._kept(first, until), until
        self._trials = min(self._trials + _TRIALS_A_LOOK, _MOST_TRIALS)
        offset_hz, search_hz = self._samples.offset_hz, self._samples.search_hz
        worthwhile = samples.any() and self._haste == native.Haste.none
        search = offset_hz - search_hz, offset_hz + search_hz
        for seen in guess_modems(samples, rate, search) if worthwhile else []:
            guess = replace(seen, from_s=seen.from_s + first / rate, to_s=seen.to_s + first / rate)
            if self._trials >= 1 and self._is_new(guess):
                self._trials -= 1
                heard += self._try(guess, ending)
                least = self.unknown.guess.strength if self.unknown else _WORTH_TELLING
                if seen.strength > least and not self._explained(guess):
                    self.unknown = Unknown(seen, first / rate)
        if self.unknown:
            guess, shift_s = self.unknown.guess, self.unknown.offset_s
            if self._explained(
                replace(guess, from_s=guess.from_s + shift_s, to_s=guess.to_s + shift_s)
            ):
                self.unknown = None

        for receiver in [one for one in self._receivers if one.until_s < self._count / rate]:
            heard += [] if ending else self._run(receiver, None)
            self._receivers.remove(receiver)
            failures = (
                0 if receiver.proven else self._failures.get(_kind(receiver.guess), (0, 0))[0] + 1
            )
            self._failures[_kind(receiver.guess)] = (
                failures,
                receiver.until_s + _LOOK_S * (failures - 1),
            )
        self._failures = {k: v for k, v in self._failures.items() if v[1] + _IDLE_S > until / rate}
        while self._blocks and self._count - self._first - len(self._blocks[0]) > min(
            _KEPT_S * rate, max(_MOST_KEPT, 2 * _LOOK_S * rate)
        ):
            self._first += len(self._blocks.popleft())
        return heard

    def _kept(self, first: int, last: int) -> NDArray[Any]:
        pieces: list[NDArray[Any]] = [np.zeros(0, "c8" if self._samples.is_iq else "f4")]
        at = self._first
        for block in self._blocks:
            pieces.append(block[max(first - at, 0) : max(last - at, 0)])
            at += len(block)
        return np.concatenate(pieces)

    def _is_new(self, guess: Guess) -> bool:
        resting = self._failures.get(_kind(guess), (0, -math.inf))[1] > guess.to_s
        running = [one for one in self._receivers if _kind(one.guess) == _kind(guess)]
        for receiver in running:  # its signal is still there
            receiver.until_s = max(receiver.until_s, min(guess.to_s, receiver.origin_s + _KEPT_S))
        return not (resting or running or self._explained(guess))

    def _explained(self, guess: Guess) -> bool:
        """Whether a frame has come from that time and place. It may have a long preamble."""
        for frame in reversed(self._frames):
            lead_s, measured = 0.3 + 400 / frame.measured.baud, frame.measured
            if (
                frame.offset_s - lead_s < guess.to_s
                and guess.from_s < frame.offset_s + frame.duration_s + 0.05
            ):
                apart_hz = abs(
                    measured.doppler_hz + self._samples.offset_hz - (guess.carrier_hz or 0)
                )
                if not (self._samples.is_iq and apart_hz > frame.transmitter.reach_hz()):
                    return True
        return False

    def _try(self, guess: Guess, ending: bool) -> list[Heard]:
        rate, reach_s = self._samples.rate, _TRIAL_SYMBOLS / guess.transmitter.modem.baud
        first = max(round((guess.from_s - max(reach_s, _LOOK_S)) * rate), self._first)
        try:
            receiver = _Receiver(
                guess, self._demodulators(guess), first / rate, guess.to_s + reach_s
            )
        except ValueError:  # it could not be received from such samples
            return []
        self._receivers.append(receiver)
        heard = self._run(receiver, self._kept(first, self._count))
        return heard + (self._run(receiver, None) if ending else [])

    def _demodulators(self, guess: Guess) -> list[Demodulator]:
        told, samples, apart_hz = guess.transmitter, self._samples, 0.0
        if told.modulation == "fsk":
            told = replace(told, modem=Modem(told.modem.baud))
            if not samples.is_iq and guess.carrier_hz:  # SSB audio is IQ with a mirror image
                apart_hz = guess.carrier_hz
                samples = Samples(True, samples.rate, 0, apart_hz / 4)
        usual = _AFSK_FRAMINGS if told.modulation == "afsk" else _FRAMINGS
        groups = [[replace(told, framing=framing) for framing in usual]]
        if told.modulation == "bpsk":  # only these have been sent differentially
            baud, framings = told.modem.baud, ("AO-40 FEC", "AO-40 FEC short")
            kinds = (
                Modem(baud, differential=True),
                Modem(baud / 2, differential=True, manchester=True),
            )
            groups += [
                [replace(told, modem=modem, framing=framing) for framing in framings]
                for modem in kinds[: 1 + (400 <= baud <= 2400)]
            ]
        return [Demodulator(group, samples, self._repair, apart_hz) for group in groups]

    def _run(self, receiver: _Receiver, samples: NDArray[Any] | None) -> list[Heard]:
        """With no samples, it is finished."""
        found = {
            one: one.finish() if samples is None else one.push(samples)
            for one in receiver.demodulators
        }
        heard = [
            replace(one, offset_s=one.offset_s + receiver.origin_s)
            for all in found.values()
            for one in all
        ]
        frames = [one for one in heard if one.data]
        if frames and not receiver.proven:
            receiver.proven, self._trials = True, self._trials + 1
            receiver.demodulators = [one for one, all in found.items() if any(h.data for h in all)]
            heard = self._earlier(receiver) + receiver.misses + heard
        if frames:
            receiver.until_s = frames[-1].offset_s + _IDLE_S
            self._frames.extend(one for one in heard if one.data)
        if receiver.proven:
            return heard
        receiver.misses += heard
        return []

    def _earlier(self, receiver: _Receiver) -> list[Heard]:
        """The frames from before its trial, which were too weak to be measured."""
        rate, heard = self._samples.rate, []
        if receiver.origin_s * rate > self._first + 1:
            reach_s = _TRIAL_SYMBOLS / receiver.guess.transmitter.modem.baud
            samples = self._kept(self._first, round((receiver.origin_s + reach_s) * rate))
            for demodulator in self._demodulators(receiver.guess):
                heard += demodulator.push(samples) + demodulator.finish()
        return [
            replace(one, offset_s=one.offset_s + self._first / rate) for one in heard if one.data
        ]


def _kind(guess: Guess) -> object:
    """Guesses of one kind need only one receiver."""
    told = guess.transmitter
    tones = (
        (round(told.modem.mark_hz / 150), round(told.modem.space_hz / 150))
        if told.modulation == "afsk"
        else ()
    )
    return (
        told.modulation,
        round(math.log(told.modem.baud) / 0.008),
        tones,
        guess.carrier_hz is None and not tones,
    )
