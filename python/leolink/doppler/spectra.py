"""Short spectra of a stream, about a second of them at a time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Samples

CHANNEL = 16  # bins
LENGTHS = 12  # of a frame, in a block
_LONGEST_FRAME_S = 0.1  # about a Morse dot
_FEWEST_FRAMES = 4  # in a block, to know its noise
_ABSURD = 1e16  # its square would not fit
_OVERLAPPED_RATE = 1.1e6  # above this, frames lie end to end: half the work, for 2 dB

# What is found in a block. The width of a line is 0.
POINT = np.dtype([(name, float) for name in ("time_s", "hz", "sigma_hz", "width_hz", "power")])


class Spectra(NamedTuple):
    values: Samples  # (frames, bins)
    time_s: Floats  # of the middle of each frame
    first_hz: float
    bin_hz: float


def spectra(
    chunks: Iterable[Samples], rate: float, band_hz: tuple[float, float], sweep_hz_per_s: float
) -> Iterator[Spectra]:
    """Frames under a Hann window, so short that the fastest sweep crosses two bins in each."""
    from scipy import fft

    frame_s = min(np.sqrt(2.2 / sweep_hz_per_s), _LONGEST_FRAME_S)
    unit = 4 * CHANNEL
    size = unit * fft.next_fast_len(max(round(frame_s * rate / unit), 2), real=True)
    hop, bin_hz = size if rate > _OVERLAPPED_RATE else size // 2, rate / size
    low, high = (np.add(band_hz, rate / 2) / bin_hz / unit).clip(0, size // unit)
    first, last = unit * min(int(low), size // unit - 1), unit * int(np.ceil(high))
    # Every other sign is changed, which puts 0 Hz in the middle.
    window = (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)
    window[1::2] *= -1
    for index, block in enumerate(_blocks(chunks, LENGTHS * size, size - hop)):
        if len(block) >= size:
            with np.errstate(invalid="ignore"):
                frames = sliding_window_view(block, size)[::hop] * window
            starts = index * LENGTHS * size + hop * np.arange(len(frames))
            values = fft.fft(frames, overwrite_x=True)[:, first:last]
            levels = abs(values[:, :unit]).max(axis=1)
            if not (alive := (levels > 0) & (levels < _ABSURD)).all():  # silence, or damage
                values, starts = values[alive], starts[alive]
            if len(values) >= _FEWEST_FRAMES:
                yield Spectra(values, (starts + size / 2) / rate, first * bin_hz - rate / 2, bin_hz)


def _blocks(chunks: Iterable[Samples], step: int, overlap: int) -> Iterator[Samples]:
    block, count = np.empty(step + overlap, np.complex64), 0
    for chunk in chunks:
        while len(chunk):
            taken = min(len(chunk), len(block) - count)
            block[count : count + taken], chunk = chunk[:taken], chunk[taken:]
            count += taken
            if count == len(block):
                yield block
                block[:overlap], count = block[step:], overlap
    yield block[:count]


def pooled(values: Floats, width: int) -> Floats:
    """The mean of each `width` neighbours along the last axis."""
    means = values.reshape(-1, width) @ np.full(width, 1 / width, values.dtype)
    return means.reshape(*values.shape[:-1], -1)


def over_floor(values: Samples) -> tuple[Floats, Floats]:
    """Each bin's power over that of its neighbourhood, and the latter for every 4 channels.

    The floor comes from the mean logarithm, which a line hardly moves.
    """
    from scipy.ndimage import maximum_filter1d

    power = abs(values)
    power *= power
    power += np.float32(1e-20)
    logs = pooled(np.log(power), 4 * CHANNEL) + np.euler_gamma
    # A frame's own floor is noisy, so it counts only where a burst has raised it well.
    floor = np.exp(maximum_filter1d(np.maximum(np.median(logs, axis=0), logs - 0.6), 3))
    power.reshape(*floor.shape, -1)[:] *= 1 / floor[..., None]
    return power, floor
