"""A user's own IQ through a pass."""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat

import numpy as np

from ..arrays import Samples
from ..formats.recording import Recording
from .model import ChannelModel

_SILENCE = np.zeros(1 << 16, np.complex64)


def measure(recording: Recording) -> tuple[float, float]:
    """Its length in s, and its power while the transmitter is on.

    That is the mean of the power weighted by itself, in which pauses count for nothing. It is
    taken over milliseconds, so that an envelope which varies does not raise it.
    """
    count, energy, squares = 0, 0.0, 0.0
    span = max(round(recording.sample_rate / 1000), 32)
    for samples in recording.iq():
        count += len(samples)
        powers = np.abs(samples[: len(samples) // span * span].astype(complex)) ** 2
        means = powers.reshape(-1, span).mean(axis=1)
        means = means[np.isfinite(means)]
        energy, squares = energy + means.sum(), squares + means @ means
    if not energy:
        raise ValueError(f"{recording.name} holds no signal")
    return count / recording.sample_rate, squares / energy


def replay(
    model: ChannelModel,
    blocks: Iterable[Samples],
    sample_rate: float,
    start_s: float,
    duration_s: float,
    seed: int,
) -> Iterator[Samples]:
    """`duration_s` of received samples. Silence is sent once the blocks have ended."""
    channel, left = model.channel(sample_rate, start_s, seed), round(duration_s * sample_rate)
    for block in chain(blocks, repeat(_SILENCE)):
        yield channel.push(block[:left])[0]
        if (left := left - len(block)) <= 0:
            return
