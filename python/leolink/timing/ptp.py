"""The clock bias in the four time stamps of a PTP exchange."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Floats

if TYPE_CHECKING:
    from ..orbit import Link

_LIGHT_TIME_ROUNDS = 3  # each gains the ratio of c to the orbital speed


class Exchange(NamedTuple):
    """Seconds from any one origin. Keep it near: a Unix time resolves only 240 ns."""

    t1_s: float  # the master sends, by its clock
    t2_s: float  # that arrives, by the local clock
    t3_s: float  # the answer leaves, by the local clock
    t4_s: float  # that arrives, by the master's clock


def ptp_bias(exchange: Exchange, time_s: float = 0.0, link: Link | None = None) -> float:
    """How far the local clock is ahead of the master.

    Without `link` the two directions are taken as equal. With it, the local clock is on the link's
    satellite, the master is at its other end, and the first message arrives at the Unix `time_s`.
    """
    t1_s, t2_s, t3_s, t4_s = exchange
    bias_s = ((t2_s - t1_s) - (t4_s - t3_s)) / 2
    if link is None:
        return bias_s
    # Each clock's own interval is known, and the mean delay places one against the other.
    delay_s = ((t4_s - t1_s) - (t3_s - t2_s)) / 2
    local_s, master_s = np.array([0, t3_s - t2_s]), np.array([0, t4_s - t1_s]) - delay_s
    there_s, back_s = _flights_s(link, time_s, local_s, master_s)
    return bias_s - float(there_s - back_s) / 2


def exchange_over(link: Link, time_s: float, bias_s: float, turnaround_s: float) -> Exchange:
    """The stamps, counted from `time_s`, of a message that arrives then and of its answer."""
    local_s = np.array([0, turnaround_s])
    master_s = local_s
    for _ in range(_LIGHT_TIME_ROUNDS):
        master_s = local_s + _flights_s(link, time_s, local_s, master_s) * [-1, 1]
    return Exchange(float(master_s[0]), bias_s, turnaround_s + bias_s, float(master_s[1]))


def _flights_s(link: Link, time_s: float, local_s: Floats, master_s: Floats) -> Floats:
    """The light times between where the two ends are at those offsets from `time_s`."""
    from ..orbit import SPEED_OF_LIGHT  # Skyfield is slow to import, and most runs need no orbit

    whole_s, fraction_s = np.full(len(local_s), int(time_s // 1)), time_s % 1
    local = link.transmitter.place(whole_s, fraction_s + local_s)[0]
    master = link.receiver.place(whole_s, fraction_s + master_s)[0]
    return np.linalg.norm(local - master, axis=-1) / SPEED_OF_LIGHT
