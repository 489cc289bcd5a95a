"""What to give up when samples come faster than they are decoded."""

import logging
import math
import time

from ..bindings.modem import Haste

# Seconds of samples that wait, from which the receiver hurries, hurries more, and skips them.
_HURRY_S, _RUSH_S, _SKIP_S = 3.0, 6.0, 12.0
_CAUGHT_UP_S = 0.5
_WARNING_PERIOD_S = 60.0

_GIVEN_UP = {
    Haste.some: "signals that show no framing are left",
    Haste.most: "only the best detector runs, with no second pass",
}

log = logging.getLogger(__name__)


class Backlog:
    """The least promising work goes first, and samples only as a last resort."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.haste = Haste.none
        self._warned_s: dict[str, float] = {}

    def weigh(self, waiting_s: float, queue_is_full: bool) -> bool:
        """Sets `haste`, and says whether all that waits must be skipped."""
        if waiting_s < _CAUGHT_UP_S:
            self.haste = Haste.none
        elif waiting_s > _RUSH_S or queue_is_full:
            self._hurry(Haste.most, waiting_s)
        elif waiting_s > _HURRY_S and self.haste == Haste.none:
            self._hurry(Haste.some, waiting_s)
        if skip := waiting_s > _SKIP_S or queue_is_full:
            self._warn(waiting_s, "those samples are not decoded; narrow --search")
        return skip

    def _hurry(self, haste: Haste, waiting_s: float) -> None:
        self.haste = haste
        self._warn(waiting_s, f"until it catches up, {_GIVEN_UP[haste]}")

    def _warn(self, waiting_s: float, result: str) -> None:
        if time.monotonic() > self._warned_s.get(result, -math.inf) + _WARNING_PERIOD_S:
            self._warned_s[result] = time.monotonic()
            log.warning("the receiver is %.0f s behind %s: %s", waiting_s, self._name, result)
