"""Modulated signals: bands that stand above the noise, and the carrier in the middle of each."""

import numpy as np

from ..arrays import Floats, Records
from .lines import find_lines
from .spectra import CHANNEL, LENGTHS, POINT, Spectra, over_floor, pooled

WIDEST_HZ = 50e3  # anything wider is taken for the noise floor
_WEAK_HZ = 20e3  # and so is anything wider than this, unless it doubles the power: filters ripple
_SMOOTHING = 7  # channels
_IN_A_BURST, _IN_A_BLOCK = 0.7, 0.25  # excess over the noise, in three frames or in all
_MOST_BANDS = 8  # in a block
CENTRAL_SIGMAS = 3.0  # how far from a band's middle a line may be its carrier


def find_bands(block: Spectra, ratios: Floats, floor: Floats, rate: float) -> Records:
    """Of the `ratios` and the `floor` of `over_floor`, once the lines are out of them."""
    from scipy import ndimage

    channel_hz = CHANNEL * block.bin_hz
    power = pooled(ratios, CHANNEL) * floor.repeat(4, axis=1)
    # What raises nearly all channels at once is an AGC, or a crash of static.
    some = power[:, :: 1 + power.shape[1] // 1000]
    gains = np.quantile(some / np.sort(some, axis=0)[len(some) // 4], 0.25, axis=1, keepdims=True)
    power /= np.maximum(gains, np.median(gains))
    mean = ndimage.uniform_filter1d(power.mean(axis=0), _SMOOTHING)
    burst = ndimage.uniform_filter(power, (3, _SMOOTHING), mode="reflect").max(axis=0)
    level = ndimage.uniform_filter1d(mean, 2 * _SMOOTHING + 1)

    def under(width_hz: float) -> Floats:
        """The floor, if nothing on it is wider. An opening follows the troughs, so it is raised."""
        width = min(int(min(width_hz, rate / 2) / channel_hz) + 1, len(level))
        troughs = ndimage.grey_opening(level, width, mode="nearest")
        return troughs * np.quantile(mean / troughs, 0.3)

    # Each of these reaches 1 in a band. That goes on for as long as one of them is over a half.
    floor, brief = under(_WEAK_HZ), max(1, np.sqrt(LENGTHS / len(power)))
    weak, strong = (mean / floor - 1) / _IN_A_BLOCK / brief, mean / under(WIDEST_HZ) - 1
    signs = np.max([weak, (burst / floor - 1) / _IN_A_BURST, strong], axis=0)
    labels, _ = ndimage.label(ndimage.maximum_filter1d(signs > 0.5, _SMOOTHING))
    runs = [run for run in ndimage.find_objects(labels) if signs[run].max() > 1]
    if not runs or len(quiet := np.flatnonzero(labels == 0)) == 0:
        return np.zeros(0, POINT)
    beside_it = ndimage.uniform_filter1d(mean[quiet], _SMOOTHING)
    excess = power / np.interp(np.arange(len(mean)), quiet, beside_it) - 1
    runs.sort(key=lambda run: -excess[:, run[0]].sum())
    points = [_middle(block, excess, run) for (run,) in runs[:_MOST_BANDS]]
    return np.array([point for point in points if point], POINT)


def _middle(block: Spectra, excess: Floats, run: slice) -> tuple[float, ...] | None:
    """Data move the centre of the power, but hardly the band's edges. So the power saturates."""
    last, excess, channels = excess.shape[1] - 1, excess[:, run], np.arange(run.start, run.stop)
    powers = excess.sum(axis=1)
    weights = powers * (powers > powers.max() / 3)
    if not weights.any():
        return None
    weights /= weights.sum()
    spectrum, frames = (weights @ excess).clip(-0.5), 1 / (weights @ weights)
    knee = max(1, spectrum.max() / 10)  # above a transmitter's skirts, which may be lopsided
    shape = spectrum / (knee + abs(spectrum))
    cut_off = shape[(channels == 0) | (channels == last)].sum() > shape.max() / 4
    if cut_off or shape.sum() <= 0 or spectrum.sum() <= 0:
        return None
    middle = np.average(channels, weights=shape)
    if (spread := np.average((channels - middle) ** 2, weights=shape)) <= 0:
        return None
    width = np.sqrt(12 * spread + 1)
    errors = (1 + spectrum) * knee / (knee + abs(spectrum)) ** 2 * (channels - middle) / shape.sum()
    variance = 4 * (errors @ errors) / (frames * CHANNEL)  # neighbouring bins and frames overlap
    lopsided = np.average(channels, weights=spectrum) - middle
    sigma = np.sqrt(variance + lopsided**2 / 2 + (width / 200) ** 2)
    channel_hz = CHANNEL * block.bin_hz
    hz = block.first_hz + channel_hz * middle + (channel_hz - block.bin_hz) / 2
    return (
        weights @ block.time_s,
        hz,
        channel_hz * sigma,
        channel_hz * width,
        CHANNEL * powers.clip(0).mean(),
    )


def squared_lines(block: Spectra, band: np.void, sweep_hz_per_s: float) -> Records:
    """BPSK has no carrier, but its square has a line at twice that frequency."""
    from scipy import fft

    middle = round((band["hz"] - block.first_hz) / block.bin_hz)
    half = min(int(0.6 * band["width_hz"] / block.bin_hz), middle)
    size = 4 * CHANNEL * fft.next_fast_len(half // CHANNEL + 4)
    square = fft.fft(fft.ifft(block.values[:, middle - half : middle + half], size) ** 2)
    reach = (
        4
        * CHANNEL
        * min(2 + int(2 * CENTRAL_SIGMAS * band["sigma_hz"] / block.bin_hz / 64), size // 128)
    )
    square = square[:, (2 * half + np.arange(-reach, reach)) % size]
    first_hz = 2 * block.first_hz + (2 * middle - reach) * block.bin_hz
    doubled = Spectra(square, block.time_s, first_hz, block.bin_hz)
    points = find_lines(doubled, over_floor(square)[0], 2 * sweep_hz_per_s)
    points["hz"] /= 2
    points["sigma_hz"] /= 2
    # The square of FM has lines too, but they hold far less of its power.
    ratio = band["power"] / (2 * half)
    bpsk = 2 * half * ratio**2 / (2 + 4 * ratio + ratio**2)
    central = abs(points["hz"] - band["hz"]) < CENTRAL_SIGMAS * band["sigma_hz"]
    points = points[central & (points["power"] > bpsk / 3)]
    points["power"] = band["power"]
    return points
