"""A made-up satellite's transmissions, for the emulator and the demonstration."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Samples
from ..channel import ChannelModel
from ..formats.ax25 import ui_frame
from .framing import as_carried, largest_frame
from .modulator import Modulator

_SILENCE_AT_ONCE = 1 << 18  # samples


class Sent(NamedTuple):
    frame: bytes
    first_sample: int  # of its burst, as received
    sample_count: int


def beacon_frames(seed: int, framing: str = "") -> Iterator[bytes]:
    """Numbered 80-byte frames of random telemetry, without end, fitted to the framing."""
    rng = np.random.default_rng(seed)
    for number in itertools.count():
        text = f"T#{number % 100_000:05d},{rng.bytes(28).hex()}"
        frame = ui_frame("N0CALL-11", "CQ", text.encode())
        yield as_carried(frame[: largest_frame(framing)], framing)


def emulate_pass(
    model: ChannelModel,
    modulator: Modulator,
    sample_rate: float,
    start_s: float,
    duration_s: float,
    seed: int,
    frames: Iterable[bytes] | None = None,
) -> Iterator[tuple[Samples, Sent | None]]:
    """`duration_s` of received samples, a burst at a time, with as many whole bursts as fit."""
    channel = model.channel(sample_rate, start_s, seed)
    total, done = round(duration_s * sample_rate), 0
    for frame in beacon_frames(seed) if frames is None else frames:
        burst = modulator.send(frame)
        length = int(np.flatnonzero(burst)[-1]) + 1
        first = done + round(
            model.link.geometry(start_s, done / sample_rate).delay_s[0] * sample_rate
        )
        if first + length > total:
            break
        burst = burst[: total - done]
        yield channel.push(burst)[0], Sent(frame, first, length)
        done += len(burst)
    for first in range(done, total + 1, _SILENCE_AT_ONCE):
        yield channel.push(np.zeros(min(total - first, _SILENCE_AT_ONCE), np.complex64))[0], None
