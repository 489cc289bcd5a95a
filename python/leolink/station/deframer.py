"""gr-satellites' deframers, run on one burst at a time.

Only its deframers are ever made, and none of its blocks that upload.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, pdu

from ..arrays import Floats
from .flowgraph import run_to_rest
from .satellites import NOT_INSTALLED, Transmitter

LONGEST_FRAME_SYMBOLS = 8192  # deframers wait for so many after a sync word, at most

_GAIN = 0.25  # from log-likelihood ratios to the size of symbol that its Viterbi decoders expect
_SYNC_SYMBOLS = 192  # a sync word, with whatever must settle before it
_GRID_SYMBOLS = 128  # how well a frame is placed where no sync word shows
_UNSURE_LLR, _MOST_CHANGES = 4.0, 4  # each change is one more chance for a wrong frame to pass

_OPTIONS = {
    "frame size": "frame_size",
    "precoding": "precoding",
    "RS basis": "rs_basis",
    "RS interleaving": "rs_interleaving",
    "convolutional": "convolutional",
    "scrambler": "scrambler",
}


class Deframed(NamedTuple):
    frames: list[tuple[int, bytes]]  # each with the symbol at which it starts
    syncs: int  # how many sync words were seen
    repaired: Sequence[int] = ()  # the starts of those that needed a symbol changed


class Deframer:
    """Raises ValueError if gr-satellites cannot make the transmitter's deframer."""

    def __init__(self, transmitter: Transmitter, repair: bool) -> None:
        self._repair = repair
        self._sign = -1 if transmitter.inverted else 1
        described = transmitter.description
        self._options = {name: described[key] for key, name in _OPTIONS.items() if key in described}
        known = _deframers()
        if transmitter.framing not in known:
            raise ValueError(f"gr-satellites has no framing {transmitter.framing!r}")
        self._kind = known[transmitter.framing]
        try:
            self._unused = self._make()
        except Exception as error:
            raise ValueError(f"its {transmitter.framing} deframer does not load: {error}") from None

    def run(self, llrs: Floats) -> Deframed:
        """Tries both polarities, as a radio may turn either over. The last good one goes first."""
        most_syncs = 0
        for sign in self._sign, -self._sign:
            symbols = sign * _GAIN * llrs
            frames, syncs = self._once(symbols)
            most_syncs = max(most_syncs, len(syncs))
            places = []
            if frames:
                starts = syncs or range(
                    _SYNC_SYMBOLS // 2, len(llrs) + _GRID_SYMBOLS, _GRID_SYMBOLS
                )
                places = self._places(symbols, starts, 0, len(frames), bool(syncs))
            mended = {
                sync: frame
                for sync, end in itertools.pairwise([*syncs, len(symbols) + 1])
                if self._repair and sync not in places
                for frame in self._mend(symbols, sync, end - 1)[:1]
            }
            if frames or mended:
                self._sign = sign
                found = [*zip(places, frames, strict=True), *mended.items()]
                return Deframed(found, len(syncs), list(mended))
        return Deframed([], most_syncs)

    def _mend(self, symbols: Floats, sync: int, end: int) -> list[bytes]:
        """For a strong frame that a click or the end of the carrier has hit: changes each of its
        first unsure symbols in turn. Many radios switch off within their last bit."""
        unsure = (
            sync + np.flatnonzero(np.abs(symbols[sync:end]) < _GAIN * _UNSURE_LLR)[:_MOST_CHANGES]
        )
        if not len(unsure) or unsure[0] < sync + _SYNC_SYMBOLS // 2:
            return []
        first, tries = max(sync - _SYNC_SYMBOLS, 0), []
        for changed in unsure:
            tries.append(symbols[first:end].copy())
            tries[-1][changed - first] = -1 if symbols[changed] >= 0 else 1
        return self._once(np.concatenate(tries))[0]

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

    def _make(self) -> Any:
        return self._kind(options=None, **self._options)

    def _once(self, symbols: Floats) -> tuple[list[bytes], list[int]]:
        """The frames, and the symbols that follow sync words."""
        deframer, self._unused = self._unused or self._make(), None
        padded = np.concatenate([symbols, np.zeros(LONGEST_FRAME_SYMBOLS)], dtype=np.float32)
        top, store, taps = gr.top_block(), blocks.message_debug(), list(_tap_correlators(deframer))
        top.msg_connect(deframer, "out", store, "store")
        run_to_rest(top, deframer, padded)
        messages = map(store.get_message, range(store.num_messages()))
        frames = [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]
        # Behind a convolutional decoder, each item stands for two symbols.
        syncs = {
            tag.offset * round(len(padded) / len(tap.data())) for tap in taps for tag in tap.tags()
        }
        return frames, sorted(sync for sync in syncs if sync < len(symbols))


def _tap_correlators(block: Any) -> Iterator[Any]:
    """Connects a sink to each sync word correlator inside a hierarchical block."""
    for part in list(vars(block).values()):
        if isinstance(part, gr.hier_block2) and part is not block:
            yield from _tap_correlators(part)
        elif isinstance(
            part, digital.correlate_access_code_tag_bb | digital.correlate_access_code_tag_ff
        ):
            of_bytes = isinstance(part, digital.correlate_access_code_tag_bb)
            sink = blocks.vector_sink_b() if of_bytes else blocks.vector_sink_f()
            block.connect(part, sink)
            yield sink


def _deframers() -> Any:
    gr.logging().set_default_level(gr.log_levels.info)  # its correlators log every sync word
    # Version 4.4 looks for these where GNU Radio 3.9 had them.
    for name in "byte_t", "float_t", "pdu_to_tagged_stream", "tagged_stream_to_pdu":
        setattr(blocks, name, getattr(gr.types if name.endswith("_t") else pdu, name))
    try:
        from satellites.core import gr_satellites_flowgraph
    except ImportError as error:
        raise ValueError(f"{NOT_INSTALLED} ({error})") from None
    return gr_satellites_flowgraph._deframer_hooks
