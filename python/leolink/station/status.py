"""The status line of a live receiver."""

from __future__ import annotations

import logging
import math
import os
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..formats.times import format_time

if TYPE_CHECKING:
    from ..orbit import Link

_TERMINAL_PERIOD_S, _LOG_PERIOD_S = 0.5, 300.0
_DAY_S = 86_400

log = logging.getLogger(__name__)


class Status:
    """Rewritten in place on a terminal, and otherwise logged now and then."""

    def __init__(self, quiet: bool = False) -> None:
        self.frames = self.overflows = 0
        self.skipped_s = 0.0
        self.offset_hz: float | None = None
        self._energy, self._count, self._level = 0.0, 0, "none"
        self._on_terminal = os.isatty(2) and not quiet
        self._shown_s = time.monotonic()

    def measure(self, block: Floats) -> None:
        sample = np.nan_to_num(block[::16]).astype(float)
        self._energy += float(np.square(sample).sum())
        self._count += len(sample)

    def text(self) -> str:
        if self._count:
            self._level = f"{10 * math.log10(self._energy / self._count + 1e-12):.0f} dBFS"
            self._energy, self._count = 0.0, 0
        offset = "unknown" if self.offset_hz is None else f"{self.offset_hz:+.0f} Hz"
        counts = f"frames {self.frames}, overflows {self.overflows}"
        counts += f", {self.skipped_s:.0f} s not decoded" if self.skipped_s else ""
        return f"level {self._level}, offset {offset}, {counts}"

    def show(self) -> None:
        period_s = _TERMINAL_PERIOD_S if self._on_terminal else _LOG_PERIOD_S
        if time.monotonic() - self._shown_s < period_s:
            return
        self._shown_s = time.monotonic()
        if self._on_terminal:  # the cursor goes back, so that a message takes the line's place
            _rewrite(f"{self.text()}\r")
        else:
            log.info("%s", self.text())

    def clear(self, _record: object = None) -> bool:
        """Make room for other output. As a logging filter, it lets every record pass."""
        if self._on_terminal:
            _rewrite("")
        return True


def _rewrite(line: str) -> None:
    with suppress(OSError):  # a terminal that has hung up must not cost the frames in hand
        print(f"\x1b[K{line}", end="", file=sys.stderr, flush=True)


def announce_pass(link: Link, now_s: float) -> float:
    """Say when the next pass is, and return the time at which to say it again."""
    from ..orbit import find_passes

    link.check_usable(now_s)
    passes = [found for found in find_passes(link, now_s, _DAY_S) if found.set_s > now_s]
    if not passes:
        log.info("%s does not rise in the next 24 hours", link.transmitter)
        return now_s + _DAY_S / 2
    if passes[0].rise_s > now_s:
        when = f"next rises at {format_time(passes[0].rise_s)}"
    else:
        end_s = passes[0].set_s
        when = f"is up until {format_time(end_s)}" if end_s < float("inf") else "is always up"
    log.info(
        "%s %s, and peaks at %.0f degrees", link.transmitter, when, passes[0].max_elevation_deg
    )
    return min(passes[0].set_s + 1, now_s + 2 * _DAY_S)
