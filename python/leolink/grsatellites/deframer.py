"""Getting the frames of a burst, and their places in it, from a deframer of gr-satellites."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..modem.mode import Transmitter
from .deframer_graph import deframer_graph

_GAIN = 0.25  # from log-likelihood ratios to the size of symbol that its Viterbi decoders expect
_SYNC_SYMBOLS = 192  # a sync word, with whatever must settle before it
_GRID_SYMBOLS = 128  # how well a frame is placed where no sync word shows

_SETTLING_BURSTS = 3  # with frames, by which one polarity must lead

_UNSURE_LLR = 4.0
_WEAKEST = 4  # errors tried in every combination; each try is a chance for a wrong frame to pass
_EARLIEST = 4  # errors tried singly
# Errors expected in a frame that is worth a repair: these, and so many times as many as its
# code has been seen to correct.
_MOST_ERRORS, _BEYOND_THE_CODE = 2.5, 1.5
_TAIL_SYMBOLS = 48  # of a burst, which may be noise or the next frame's sync word
_RUN = 48  # sure symbols; noise hardly gives so many close together

_OPTIONS = {
    "frame size": "frame_size",
    "precoding": "precoding",
    "RS basis": "rs_basis",
    "RS interleaving": "rs_interleaving",
    "convolutional": "convolutional",
    "scrambler": "scrambler",
}


class Reading(NamedTuple):
    """What a deframer made of a burst in one polarity."""

    symbols: Floats
    frames: list[tuple[int, bytes]]  # each with the symbol at which it starts
    syncs: list[int]  # the symbols that follow sync words

    def end(self, sync: int) -> int:
        return next((later - 1 for later in self.syncs if later > sync), len(self.symbols))

    def sureness(self, sync: int) -> Floats:
        """The sizes of the ratios from a sync word on."""
        return np.abs(self.symbols[sync : self.end(sync)]) / _GAIN


class Deframer:
    """Raises ValueError if gr-satellites cannot make the transmitter's deframer."""

    def __init__(self, transmitter: Transmitter) -> None:
        self._usual_sign, self._votes = -1 if transmitter.inverted else 1, 0
        self._errors_corrected = 0.0
        described = transmitter.description
        options = {name: described[key] for key, name in _OPTIONS.items() if key in described}
        self._once = deframer_graph(transmitter.framing, **options).run

    def read(self, llrs: Floats) -> list[Reading]:
        """A radio may turn the polarity over, so the other is tried too.

        That is spared where frames have settled the polarity, and it shows a sync word.
        """
        likelier = int(np.sign(self._votes)) or self._usual_sign
        readings = []
        for sign in likelier, -likelier:
            symbols = sign * _GAIN * llrs
            frames, syncs = self._once(symbols)
            starts = syncs or range(_SYNC_SYMBOLS // 2, len(llrs) + _GRID_SYMBOLS, _GRID_SYMBOLS)
            places = self._places(symbols, starts, 0, len(frames), bool(syncs))
            readings.append(Reading(symbols, list(zip(places, frames, strict=True)), syncs))
            if frames:
                self._votes += sign
                for sync in set(syncs).intersection(places):
                    expected = _expected(_errors_in(readings[-1].sureness(sync)))
                    self._errors_corrected = max(self._errors_corrected, expected)
                return readings[-1:]
            if syncs and abs(self._votes) >= _SETTLING_BURSTS:
                break
        return readings

    def mend(self, reading: Reading, sync: int) -> list[bytes]:
        """Tries a frame again with its likeliest errors put right: Chase's method."""
        symbols, first, tries = reading.symbols, max(sync - _SYNC_SYMBOLS, 0), []
        most_errors = _MOST_ERRORS + _BEYOND_THE_CODE * self._errors_corrected
        for change in _changes(reading.sureness(sync), most_errors):
            tries.append(symbols[first : reading.end(sync)].copy())
            tries[-1][change + sync - first] = np.where(symbols[change + sync] < 0, 1, -1)
        return self._once(np.concatenate(tries))[0][:1] if tries else []

    def _places(
        self, symbols: Floats, starts: Sequence[int], after: int, count: int, exact: bool
    ) -> list[int]:
        """Which of the starts `count` frames have, given that `after` more come later.

        A deframer does not say. But it gives only the later frames from the later symbols.
        """
        if not count or len(starts) == 1:
            return [starts[0]] * count
        if exact and count == len(starts):
            return list(starts)
        half = len(starts) // 2
        found = len(self._once(symbols[max(starts[half] - _SYNC_SYMBOLS // (2 - exact), 0) :])[0])
        later = min(max(found - after, 0), count)
        return [
            *self._places(symbols, starts[:half], after + later, count - later, exact),
            *self._places(symbols, starts[half:], after, later, exact),
        ]


class _Error(NamedTuple):
    llr: float  # against it
    symbols: NDArray[np.intp]


def _unsure(sureness: Floats) -> list[_Error]:
    """A coherent detector errs in pairs, which share their ratio."""
    unsure = np.flatnonzero(sureness < _UNSURE_LLR)
    apart = (np.diff(unsure) > 1) | (np.abs(np.diff(sureness[unsure])) > 0.1)
    groups = np.split(unsure, np.flatnonzero(apart) + 1) if len(unsure) else []
    return [_Error(float(sureness[group[0]]), group) for group in groups]


def _errors_in(sureness: Floats) -> list[_Error]:
    """The errors that a frame may have, short of the noise that follows it."""
    sure = np.flatnonzero(sureness > _UNSURE_LLR)
    # It ends with the last stretch of which three quarters are sure.
    dense = np.flatnonzero(sure[_RUN:] - sure[:-_RUN] < _RUN * 4 / 3)
    end = min(sure[dense[-1] + _RUN] if len(dense) else 0, len(sureness) - _TAIL_SYMBOLS)
    return _unsure(sureness[: max(end, 0)])


def _expected(errors: list[_Error]) -> float:
    return sum(1 / (1 + math.exp(error.llr)) for error in errors)


def _changes(sureness: Floats, most_errors: float) -> list[NDArray[np.intp]]:
    """The sets of symbols to change, given the sizes of their ratios.

    They combine the least sure ones. The first that are unsure at all are tried too: where a
    frame ends is not known, and many radios switch off within its last bit.
    """
    errors = _errors_in(sureness)
    weakest = sorted(errors, key=lambda error: error.llr)[:_WEAKEST]
    combined = [
        np.concatenate([error.symbols for error in some])
        for count in range(len(weakest) if _expected(errors) < most_errors else 0)
        for some in itertools.combinations(weakest, count + 1)
        if sum(error.llr for error in some) < _UNSURE_LLR
    ]
    earliest = [error.symbols for error in _unsure(sureness)[:_EARLIEST]]
    earliest = earliest if earliest and earliest[0][0] > _SYNC_SYMBOLS // 2 else []
    return list({tuple(change): change for change in [*combined, *earliest]}.values())
