import logging
import math
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..arrays import Floats
from ..checks import check_range
from ..formats.times import parse_time
from ._messages import PythonBlock, Record, as_keys, flat_rows, to_record

_IN = pmt.intern("in")
_LONGEST_GAP = 100_000  # items; a time that is further ahead starts the stream's clock anew

log = logging.getLogger(__name__)


class estimate_stream(PythonBlock, gr.sync_block):
    """Turns the dictionaries on the port `in` into float streams, one for each of `keys`.

    Each value is multiplied by `scale`, and one that is missing repeats the last. With an
    `interval_s`, item n is interpolated at `start` + n intervals, so that streams from different
    blocks line up; `start` is by default the first message's time. Without, a message is an item.
    """

    def __init__(
        self,
        keys: str | Sequence[str],
        scale: float = 1.0,
        interval_s: float = 0.0,
        start: str | float | None = None,
    ) -> None:
        self._keys = as_keys(keys)
        if not self._keys:
            raise ValueError("keys must be one or more, such as doppler_hz")
        check_range("scale", scale)
        check_range("interval_s", interval_s, 0)
        self._scale, self._interval_s = scale, interval_s
        self._start_s = None if start is None else parse_time(start)
        super().__init__("estimate_stream", None, [np.float32] * len(self._keys))
        # With no handler, messages wait in the port's queue, where a sender can see the backlog.
        self.message_port_register_in(_IN)
        self._renew()

    def _renew(self) -> None:
        self._due: Floats = np.zeros((len(self._keys), 0))
        self._origin_s, self._count = self._start_s, 0
        self._values: Floats = np.zeros(len(self._keys))
        self._time_s = -math.inf

    def stop(self) -> bool:
        if self.finished():
            self._renew()
        return True

    def work(self, input_items: list[Floats], output_items: list[Floats]) -> int:
        room = len(output_items[0])
        while self._due.shape[1] < room and not self.empty_p(_IN):
            try:
                items = [
                    self._items(row) for row in flat_rows(to_record(self.delete_head_nowait(_IN)))
                ]
                self._due = np.hstack([self._due, *items])
            except (TypeError, ValueError) as error:
                log.warning("estimate_stream: a message is passed over: %s", error)
        sent, self._due = self._due[:, :room], self._due[:, room:]
        for output, stream in zip(output_items, sent, strict=True):
            output[: len(stream)] = stream
        return sent.shape[1]

    def _items(self, row: Record) -> Floats:
        first = self._time_s == -math.inf
        if first and (missing := [key for key in self._keys if key not in row]):
            log.warning("estimate_stream: %s is not among %s", missing[0], ", ".join(row))
        values = self._scale * np.array([float(row.get(key, math.nan)) for key in self._keys])
        values = np.where(np.abs(values) < np.finfo(np.float32).max, values, self._values)
        if not self._interval_s:
            self._time_s, self._values = 0, values
            return values[:, None]

        check_range("time_s", time_s := float(row.get("time_s", math.nan)), -1e11, 1e11)
        origin_s = time_s if self._origin_s is None else self._origin_s
        end = math.floor((time_s - origin_s + 1e-6) / self._interval_s) + 1
        if abs(end - self._count) > _LONGEST_GAP:
            log.warning(
                "estimate_stream: time_s jumps to %s: the stream goes on from there", time_s
            )
            origin_s, self._count, end, first = time_s, 0, 1, True
        elif time_s <= self._time_s:
            return self._due[:, :0]
        behind_s = time_s - origin_s - self._interval_s * np.arange(self._count, end)
        share = 0 * behind_s if first else behind_s / (time_s - self._time_s)
        items = values[:, None] + np.outer(self._values - values, share)
        self._origin_s, self._count = origin_s, max(end, self._count)
        self._time_s, self._values = time_s, values
        return items
