"""A running deframer of gr-satellites. None of its blocks that upload is ever made."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, pdu

from ..arrays import Floats
from .flowgraph import FedFlowgraph
from .satyaml import NOT_INSTALLED

LONGEST_FRAME_SYMBOLS = 8192  # deframers wait for so many after a sync word, at most

# Bursts start on a multiple of so many symbols, so that a Viterbi decoder pairs them alike.
_WHOLE_BLOCK = 256

# Stands for silence. Zeros would be sliced to bytes all alike, which are a Reed-Solomon codeword,
# and noise would hold false sync words.
_FILLER = np.resize(np.array([-1e-3] + [1e-3] * 10, np.float32), LONGEST_FRAME_SYMBOLS)


class _Frames(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("frames", None, None)
        self.frames: list[bytes] = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.keep)

    def keep(self, message: Any) -> None:
        self.frames.append(bytes(pmt.u8vector_elements(pmt.cdr(message))))


class DeframerGraph:
    """Raises ValueError if gr-satellites cannot make the deframer."""

    def __init__(self, framing: str, options: dict[str, Any]) -> None:
        known = _deframers()
        if framing not in known:
            raise ValueError(f"gr-satellites has no framing {framing!r}")
        try:
            self._deframer = known[framing](options=None, **options)
        except Exception as error:
            raise ValueError(f"its {framing} deframer does not load: {error}") from None
        self._taps, self._store = list(_tap_correlators(self._deframer)), _Frames()
        top = gr.top_block()
        top.msg_connect(self._deframer, "out", self._store, "in")
        parts = [part for _, part in _parts(self._deframer)]
        # Most wait for a fixed length after a sync word. HDLC has no need to.
        self._waits_unseen = not (self._taps or any("hdlc" in type(p).__name__ for p in parts))
        sleepers = [part for part in parts if isinstance(part, pdu.pdu_to_tagged_stream)]
        self._graph = FedFlowgraph(top, self._deframer, sleepers, _FILLER)
        self._turn = threading.Lock()

    def run(self, symbols: Floats) -> tuple[list[bytes], list[int]]:
        """The frames in one burst, and the symbols that follow sync words."""
        with self._turn:
            first, syncs = self._graph.samples, set()
            padded = np.pad(symbols, (0, -len(symbols) % _WHOLE_BLOCK)).astype(np.float32)
            self._graph.feed(np.where(padded == 0, np.resize(_FILLER, len(padded)), padded))
            if self._waits_unseen or any(tap.tags() for tap in self._taps):
                self._graph.feed(_FILLER)
            for tap in self._taps:
                # Behind a convolutional decoder, each item stands for two symbols.
                step = round(self._graph.samples / max(tap.nitems_read(0), 1))
                syncs |= {tag.offset * step - first for tag in tap.tags()}
                tap.reset()
            frames, self._store.frames = self._store.frames, []
        return frames, sorted(sync for sync in syncs if 0 <= sync < len(symbols))


@cache
def deframer_graph(framing: str, **options: Any) -> DeframerGraph:
    """One of each kind serves the whole process."""
    return DeframerGraph(framing, options)


def _parts(block: Any) -> Iterator[tuple[Any, Any]]:
    """Each block inside a hierarchical one, after the one that holds it."""
    for part in list(vars(block).values()):
        if not isinstance(part, gr.hier_block2):
            yield block, part
        elif part is not block:
            yield from _parts(part)


def _tap_correlators(deframer: Any) -> Iterator[Any]:
    """Connects a sink to each sync word correlator."""
    sinks = {
        digital.correlate_access_code_tag_bb: blocks.vector_sink_b,
        digital.correlate_access_code_tag_ff: blocks.vector_sink_f,
    }
    for holder, part in list(_parts(deframer)):
        if type(part) in sinks:
            holder.connect(part, sink := sinks[type(part)]())
            yield sink


@contextmanager
def _deferred(name: str) -> Iterator[None]:
    """Whoever imports this slow module meanwhile gets a stand-in, which loads it when called."""
    stand_in = ModuleType(name)

    def function(key: str) -> Callable[..., Any]:
        if key.startswith("__"):
            raise AttributeError(key)
        return lambda *args, **more: getattr(import_module(name), key)(*args, **more)

    vars(stand_in)["__getattr__"] = function
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        if sys.modules[name] is stand_in:
            del sys.modules[name]


def _deframers() -> Any:
    gr.logging().set_default_level(gr.log_levels.info)  # its correlators log every sync word
    # Version 4.4 looks for these where GNU Radio 3.9 had them.
    for name in "byte_t", "float_t", "pdu_to_tagged_stream", "tagged_stream_to_pdu":
        setattr(blocks, name, getattr(gr.types if name.endswith("_t") else pdu, name))
    try:
        with _deferred("requests"), _deferred("requests.auth"):  # only uploaders call them
            from satellites.core import gr_satellites_flowgraph
    except ImportError as error:
        raise ValueError(f"{NOT_INSTALLED} ({error})") from None
    return gr_satellites_flowgraph._deframer_hooks
