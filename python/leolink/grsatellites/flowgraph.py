"""A flowgraph that is given some samples at a time, and does all that it can with them."""

import atexit
import itertools
import logging
import math
import os
import time
from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr

from ..arrays import Floats

_THREADS = Path("/proc/self/task")
_STATUS_BYTES = 1 << 14
_PDUS, _NOT_DONE = pmt.intern("pdus"), pmt.cons(pmt.intern("done"), pmt.from_long(0))
_FIRST_PATIENCE_S, _LAST_PATIENCE_S, _POLLS = 0.02, 10.0, 40

# Samples. Some blocks hand over what they hold only as fast as more input comes.
_NUDGE = 1024

log = logging.getLogger(__name__)


class FedFlowgraph:
    """Runs `top`, in which `block` takes the samples, until the process ends.

    It is never run to an end and started again. At the end of a stream GNU Radio stops blocks for
    which messages still wait, and it never frees the buffers of a Python block.

    `sleepers` turn PDUs into a stream. After an empty one they sleep on while others wait.
    `filler` is input that means nothing.
    """

    def __init__(self, top: Any, block: Any, sleepers: list[Any], filler: Floats) -> None:
        self.samples, self._sleepers, self._filler = 0, sleepers, filler
        reading, writing = os.pipe()
        self._name, self._top, self._pipe = block.name(), top, os.fdopen(writing, "wb")
        top.connect(blocks.file_descriptor_source(gr.sizeof_float, reading), block)
        others = set(_THREADS.iterdir())
        top.start()
        self._threads = [_status_of(thread) for thread in set(_THREADS.iterdir()) - others]
        atexit.register(self._close)

    def feed(self, samples: Floats) -> None:
        """Returns when every thread has gone to sleep, and a nudge has brought out no more."""
        patience_s = _FIRST_PATIENCE_S
        rested = self._write(samples, patience_s)
        while patience_s < _LAST_PATIENCE_S:
            before, rested = rested, self._write(self._filler[:_NUDGE], patience_s)
            if before and rested:
                return
            patience_s *= 2
        log.warning("%s has not come to rest: its frames may be late or lost", self._name)

    def _write(self, samples: Floats, patience_s: float) -> bool:
        """Whether the flowgraph then came to rest in that time."""
        self._pipe.write(samples.tobytes())
        self._pipe.flush()
        self.samples += len(samples)
        before, backlog, give_up_s = None, math.inf, time.monotonic() + patience_s
        while time.monotonic() < give_up_s:
            now = [_activity(thread) for thread in self._threads]
            if now == before and not any(runs for runs, _ in now):
                waiting = [one.nmsgs(_PDUS) for one in self._sleepers]
                if not any(waiting):
                    return True
                if sum(waiting) < backlog:  # each waking may take only one
                    backlog, give_up_s = sum(waiting), time.monotonic() + patience_s
                for sleeper in itertools.compress(self._sleepers, waiting):
                    sleeper.to_basic_block()._post(pmt.intern("system"), _NOT_DONE)
            before = now
            time.sleep(patience_s / _POLLS)
        return False

    def _close(self) -> None:
        self._pipe.close()
        self._top.stop()
        self._top.wait()


def _status_of(thread: Path) -> int:
    try:
        return os.open(thread / "status", os.O_RDONLY)
    except FileNotFoundError:  # it has ended
        return -1


def _activity(status: int) -> tuple[bool, bytes]:
    """Whether a thread runs or waits for a disk, and its counts of context switches."""
    try:
        text = os.pread(status, _STATUS_BYTES, 0)
    except OSError:
        return False, b""
    return b"State:\tR" in text or b"State:\tD" in text, text[text.find(b"voluntary_ctxt") :]
