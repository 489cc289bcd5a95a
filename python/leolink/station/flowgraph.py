"""Running a flowgraph on some samples until it has done all that it can with them."""

import os
import re
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..arrays import Floats

_THREADS = Path("/proc/self/task")
_ACTIVITY = re.compile(rb"State:\s+(\w)|ctxt_switches:\s+(\d+)")
_POLL_S, _PATIENCE_S = 5e-4, 10.0
_NUDGE = 1024  # zeros: some blocks hand over what they hold only when more input comes


def run_to_rest(top: Any, block: Any, samples: Floats) -> None:
    """Feeds `block` in `top`, and ends the stream only when every thread has gone to sleep.

    When a stream ends, GNU Radio stops the blocks behind it even if messages still wait for them.
    """
    reading, writing = os.pipe()
    top.connect(blocks.file_descriptor_source(gr.sizeof_float, reading), block)
    others = set(_THREADS.iterdir())
    top.start()
    threads = set(_THREADS.iterdir()) - others
    with os.fdopen(writing, "wb") as pipe:
        for piece in samples, np.zeros(_NUDGE, np.float32):
            pipe.write(piece.tobytes())
            pipe.flush()
            _wait_for_rest(threads)
    top.stop()
    top.wait()


def _wait_for_rest(threads: set[Path]) -> None:
    before, give_up_s = None, time.monotonic() + _PATIENCE_S
    while time.monotonic() < give_up_s:
        now = [_activity(thread) for thread in threads]
        if now == before and not any((b"R", b"") in one for one in now):
            return
        before = now
        time.sleep(_POLL_S)


def _activity(thread: Path) -> list[tuple[bytes, bytes]]:
    try:
        return _ACTIVITY.findall((thread / "status").read_bytes())
    except OSError:  # it has ended
        return []
