"""Carriers, bare or keyed: straight lines in a block of spectra."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Records
from .spectra import CHANNEL, LENGTHS, POINT, Spectra, pooled

_MOST_LINES = 24  # places that are searched in a block
_FALSE_ALARMS = 1e-3  # in a block
_LOBE = np.arange(-3, 4)  # the bins that hold a line's power
_PLAIN = 3.0  # what a bin must have, over the noise, to count towards a search of its place


def find_lines(block: Spectra, ratios: Floats, sweep_hz_per_s: float) -> Records:
    """`ratios` is the power over the noise, and the lines that are found are taken out of it."""
    points = _strongest(block, ratios, sweep_hz_per_s)
    if len(points):  # they may have hidden weaker ones
        points = np.append(points, _strongest(block, ratios, sweep_hz_per_s))
    # A stronger line's flank, or that line again from the place beside it.
    again = abs(points["hz"] - points["hz"][:, None]) < (_LOBE[-1] + 2) * block.bin_hz
    return points[~np.tril(again, -1).any(axis=1)]


def _strongest(block: Spectra, ratios: Floats, sweep_hz_per_s: float) -> Records:
    """In each of the likeliest places, the power is added along each slope that a pass may have."""
    from scipy.ndimage import maximum_filter1d
    from scipy.special import gammainccinv

    count, bins = ratios.shape
    scores = pooled(np.maximum(ratios, _PLAIN).sum(axis=0), CHANNEL)
    scores = scores[1:] + scores[:-1]
    peaks = np.flatnonzero(scores == maximum_filter1d(scores, 3))
    places = CHANNEL * peaks[np.argsort(-scores[peaks])[:_MOST_LINES]]

    since_s = block.time_s - block.time_s.mean()
    step = 2 * block.bin_hz / LENGTHS  # bins a second: half a bin of error at a block's ends
    steepest = np.ceil(sweep_hz_per_s / block.bin_hz / step)
    slopes = step * np.arange(-steepest, steepest + 1)
    shifts = np.rint(np.outer(slopes, since_s)).astype(int)
    reach = shifts.max() + _LOBE[-1]
    near = (places[:, None] + np.arange(-reach, 2 * CHANNEL + reach)).clip(0, bins - 1)
    patches = ratios[:, near]  # (frames, places, bins)
    windows = sliding_window_view(patches, 2 * CHANNEL, axis=2)
    sums = sum(own[:, reach + shift] for own, shift in zip(windows, shifts.T, strict=True))
    sums = np.reshape(sums, (len(places), -1))
    found = np.flatnonzero(
        sums.max(axis=1) > gammainccinv(count, _FALSE_ALARMS / bins / len(slopes))
    )
    slope, offset = np.divmod(sums[found].argmax(axis=1), 2 * CHANNEL)

    # The point is the centre of the power near that line, in time and in frequency.
    along = (reach + offset[:, None] + shifts[slope])[..., None] + _LOBE  # (lines, frames, bins)
    excess = patches[np.arange(count)[:, None], found[:, None, None], along] - 1.0
    excess[..., [0, -1]] *= excess[..., 2:-2].mean(axis=2, keepdims=True) > 30  # else mostly noise
    powers = excess.sum(axis=2).clip(1e-9)
    weights = powers * np.minimum(powers / (2 * _PLAIN), 1) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    centres = along[..., _LOBE[-1]] + ((excess @ _LOBE) / powers).clip(-2, 2)
    # Noise, and a key that was down for only a part of the frame.
    squares = 0.8 / powers + 20 / powers**2 + (slopes[slope, None] / block.bin_hz / 8) ** 2
    middle_s, middle = weights @ since_s, (weights * centres).sum(axis=1)
    apart_s, apart = since_s - middle_s[:, None], centres - middle[:, None]
    spread = (weights * apart_s**2).sum(axis=1) + 1e-9
    apart -= apart_s * ((weights * apart_s * apart).sum(axis=1) / spread)[:, None]
    variance = (weights**2 * np.maximum(squares, 2 * apart**2)).sum(axis=1)

    points = np.zeros(len(found), POINT)
    points["time_s"], points["power"] = block.time_s.mean() + middle_s, powers.mean(axis=1)
    points["hz"] = block.first_hz + block.bin_hz * (places[found] - reach + middle)
    points["sigma_hz"] = block.bin_hz * np.sqrt(variance)
    ratios[np.arange(count)[:, None], near[found[:, None, None], along]] = 1
    return points
