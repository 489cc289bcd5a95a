"""Getting the frames of a burst, and their places in it, from a deframer of gr-satellites."""

import itertools
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..modem.framing import split_framing
from ..modem.mode import Transmitter
from .process import call

_GAIN = 0.25  # from log-likelihood ratios to the size of symbol that its Viterbi decoders expect

# These give a frame for whatever follows a sync word, or nearly so.
_UNCHECKED = re.compile(r"\bRA\b|Signalling|YUSAT|Uncoded")

# After a sync word, a deframer waits for as many symbols as its longest frame has.
_LONGEST_SYMBOLS = {"Swiatowid": 66_000}
_USUAL_LONGEST_SYMBOLS = 8192

_SYMBOLS_JUDGED = 256  # after a sync word, for which of them gave the frames
_SYNC_SYMBOLS = 192  # a sync word, with whatever must settle before it
_RUN = 20  # symbols; with more than _TRIED unsure ones in so many, the signal has gone
_UNSURE_LLR = 4.0
_TRIED = 4  # errors; each try is a chance for a wrong frame to pass
_MOST_ERRORS = 2.5  # expected in a frame that is worth a repair


class Found(NamedTuple):
    symbol: int  # at which it starts
    data: bytes


class Deframer:
    """Raises ValueError if gr-satellites cannot make the transmitter's deframer."""

    def __init__(self, transmitter: Transmitter) -> None:
        self.name, options = split_framing(transmitter.framing)
        self.checks = not _UNCHECKED.search(self.name)
        self.longest_symbols = _LONGEST_SYMBOLS.get(self.name, _USUAL_LONGEST_SYMBOLS)
        self._sign = -1 if transmitter.inverted else 1
        self._options = {
            key.lower().replace(" ", "_"): int(value) if value.isdecimal() else value
            for key, value in options.items()
        }
        # Stands for silence. Zeros would be sliced to bytes all alike, which are a codeword.
        self._filler = np.random.default_rng(0).choice([-1e-3, 1e-3], self.longest_symbols)
        call("deframe", self.name, self._options, np.zeros(0, np.float32))

    def read(self, llrs: Floats) -> tuple[list[Found], list[int]]:
        """The frames of a whole burst, and the symbols that follow its sync words.

        A radio may turn the polarity over. So where there is a check, the other is tried too.
        """
        seen: list[int] = []
        for sign in (self._sign, -self._sign)[: 1 + self.checks]:
            frames, syncs = self._deframe(sign * llrs)
            if self.checks and len(frames) < len(syncs):
                frames += self._mended(sign * llrs, syncs[-1], frames)
            seen += syncs
            if frames:
                self._sign = sign
                return _placed(frames, syncs, llrs), syncs
        return [], seen

    def _deframe(self, llrs: Floats) -> tuple[list[bytes], list[int]]:
        symbols = np.pad(_GAIN * llrs, (0, self.longest_symbols * self.checks))
        symbols = np.where(symbols == 0, np.resize(self._filler, len(symbols)), symbols)
        try:
            frames, syncs = call("deframe", self.name, self._options, symbols.astype("f4"))
        except ValueError as error:
            raise ValueError(f"the {self.name} deframer failed: {error}") from None
        return frames, [sync for sync in syncs if sync < len(llrs)]

    def _mended(self, llrs: Floats, sync: int, known: list[bytes]) -> list[bytes]:
        """One more try at the last frame, with its likeliest errors put right (Chase's method)."""
        first, tries = max(sync - _SYNC_SYMBOLS, 0), []
        for change in _changes(np.abs(llrs[sync:])):
            tries.append(llrs[first:].copy())
            tries[-1][change + sync - first] *= -1
        found = self._deframe(np.concatenate(tries))[0][:1] if tries else []
        return [frame for frame in found if frame not in known]


def _changes(sureness: Floats) -> list[NDArray[np.intp]]:
    """The sets of symbols to change, given the sizes of their ratios from a sync word on.

    The least sure ones are tried in combination. So are, singly, the first few where the signal
    gives out, as many radios switch off within a frame's last symbol.
    """
    unsure = np.flatnonzero(sureness < _UNSURE_LLR)
    # A coherent detector errs in pairs, which share their ratio.
    apart = (np.diff(unsure) > 1) | (np.abs(np.diff(sureness[unsure])) > 0.1)
    errors = np.split(unsure, np.flatnonzero(apart) + 1) if len(unsure) else []
    crowded = unsure[:-_TRIED][unsure[_TRIED:] - unsure[:-_TRIED] < _RUN]
    end = next((at for at in crowded if at > _SYNC_SYMBOLS // 2), len(sureness))
    within = [error for error in errors if error[0] < end]
    singles = errors[len(within) :][:_TRIED]
    if sum(1 / (1 + np.exp(sureness[error[0]])) for error in within) > _MOST_ERRORS:
        return []
    weakest = sorted(within, key=lambda error: sureness[error[0]])[:_TRIED]
    sets = (some for count in range(_TRIED) for some in itertools.combinations(weakest, count + 1))
    likely = (some for some in sets if sum(sureness[error[0]] for error in some) < _UNSURE_LLR)
    return singles + [np.concatenate(some) for some in likely]


def _placed(frames: list[bytes], syncs: list[int], llrs: Floats) -> list[Found]:
    """A deframer does not say where a frame was. So the frames are dealt out in order to the sync
    words that the surest symbols follow, and several of one sync word come one after another."""

    def sureness(sync: int) -> float:
        return float(np.abs(llrs[sync : sync + _SYMBOLS_JUDGED]).sum())

    starts = sorted(sorted(syncs, key=sureness, reverse=True)[: len(frames)])
    starts = starts or [len(llrs) * n // len(frames) for n in range(len(frames))]
    placed, free = [], 0
    for number, frame in enumerate(frames):
        start = max(starts[number * len(starts) // len(frames)], free)
        placed.append(Found(start, frame))
        free = start + 8 * len(frame)
    return placed
