"""Getting the frames of a burst, and their places in it, from a deframer of gr-satellites."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .deframer_graph import deframer_graph
from .satellites import Transmitter

_GAIN = 0.25  # from log-likelihood ratios to the size of symbol that its Viterbi decoders expect
_SYNC_SYMBOLS = 192  # a sync word, with whatever must settle before it
_GRID_SYMBOLS = 128  # how well a frame is placed where no sync word shows

# One polarity must lead by so many frames, of so many bytes. Noise gives some deframers short ones.
_SETTLING_FRAMES, _LEAST_BYTES = 3, 8

_UNSURE_LLR = 4.0
_MOST_CHANGES = 4  # of each kind; each is one more chance for a wrong frame to pass its check
_MOST_ERRORS = 2.5  # expected in a frame; with more, one change will hardly mend it
_TAIL_SYMBOLS = 48  # of a burst, which may be noise or the next frame's sync word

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

    sign: int
    symbols: Floats
    frames: list[tuple[int, bytes]]  # each with the symbol at which it starts
    syncs: list[int]  # the symbols that follow sync words


class Deframer:
    """Raises ValueError if gr-satellites cannot make the transmitter's deframer."""

    def __init__(self, transmitter: Transmitter) -> None:
        self._usual_sign, self._votes = -1 if transmitter.inverted else 1, 0
        described = transmitter.description
        options = {name: described[key] for key, name in _OPTIONS.items() if key in described}
        self._once = deframer_graph(transmitter.framing, **options).run

    def read(self, llrs: Floats) -> list[Reading]:
        """A radio may turn the polarity over, so both are tried until frames have settled it."""
        likelier = int(np.sign(self._votes)) or self._usual_sign
        readings = []
        for sign in [likelier] if abs(self._votes) >= _SETTLING_FRAMES else [likelier, -likelier]:
            symbols = sign * _GAIN * llrs
            frames, syncs = self._once(symbols)
            starts = syncs or range(_SYNC_SYMBOLS // 2, len(llrs) + _GRID_SYMBOLS, _GRID_SYMBOLS)
            places = self._places(symbols, starts, 0, len(frames), bool(syncs))
            readings.append(Reading(sign, symbols, list(zip(places, frames, strict=True)), syncs))
            if frames:
                self._votes += sign * sum(len(frame) >= _LEAST_BYTES for frame in frames)
                return readings[-1:]
        return readings

    def mend(self, reading: Reading, sync: int) -> list[bytes]:
        """Tries a frame again with each of its likeliest errors put right in turn."""
        symbols, first, tries = reading.symbols, max(sync - _SYNC_SYMBOLS, 0), []
        end = next((later - 1 for later in reading.syncs if later > sync), len(symbols))
        for error in _likely_errors(np.abs(symbols[sync:end]) / _GAIN):
            tries.append(symbols[first:end].copy())
            tries[-1][error + sync - first] = np.where(symbols[error + sync] < 0, 1, -1)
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


def _likely_errors(sureness: Floats) -> list[NDArray[np.intp]]:
    """The symbols of each of a frame's likeliest errors, given the sizes of their ratios.

    They are the least sure ones, and the first that are unsure at all: where a frame ends is not
    known, and many radios switch off within its last bit.
    """
    unsure = np.flatnonzero(sureness < _UNSURE_LLR)
    # A coherent detector errs in pairs, which share their ratio.
    apart = (np.diff(unsure) > 1) | (np.abs(np.diff(sureness[unsure])) > 0.1)
    errors = np.split(unsure, np.flatnonzero(apart) + 1) if len(unsure) else []
    inner = [error for error in errors if error[0] < len(sureness) - _TAIL_SYMBOLS]
    weakest = sorted(inner, key=lambda error: sureness[error[0]])[:_MOST_CHANGES]
    if sum(1 / (1 + np.exp(sureness[error[0]])) for error in inner) > _MOST_ERRORS:
        weakest = []
    earliest = errors[:_MOST_CHANGES] if errors and unsure[0] > _SYNC_SYMBOLS // 2 else []
    return list({tuple(error): error for error in [*weakest, *earliest]}.values())
