"""One signal shows as several things: its band, its carrier, its tones and its splatter."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ..arrays import Ints, Mask, Records
from .bands import CENTRAL_SIGMAS
from .spectra import POINT

_FEWEST_TO_LAST = 4  # points: a shorter piece is a burst, and cannot show that it keeps a distance
_FAMILY_HZ = 15e3  # how far apart the parts of one signal may lie
_TOGETHER_S = 0.06  # how far apart in time, in a burst
_CLOSE_HZ, _CLOSE_S = 3.5e3, 0.3  # or these, as a burst's tones are not all on at once
_MIRRORED_HZ, _JITTER_HZ = 30.0, 3.0  # what the data may move a tone by, in a burst and for long
_MOST_PARTS = 12
# Times the root of the ratio of two powers, as key clicks fall with the square of the distance.
_SPLATTER_HZ = 50.0, 2e3  # in a lasting piece and in a burst
_CARRIER_PART = 0.05  # of a band's power: a weaker line may be any pattern in the data
# The data move a burst's tones, and even its own carrier line. These are parts of the width.
_TONES_SIGMA, _CARRIER_SIGMA = 1 / 100, 1 / 800


def merged(curves: list[Records]) -> Records:
    return np.sort(np.concatenate([np.zeros(0, POINT), *curves]), order="time_s")


def by_block(points: Records, block_s: float) -> Iterator[tuple[float, Records]]:
    """The start of each block, and its points. They are in the order of time."""
    blocks, starts = np.unique(points["time_s"] // block_s, return_index=True)
    return zip(blocks * block_s, np.split(points, starts[1:]), strict=False)


def one_for_each_signal(pieces: list[Records], block_s: float, sweep_hz_per_s: float) -> Records:
    """Of unbroken pieces of lines, and of bands."""
    points = np.concatenate([np.zeros(0, POINT), *pieces])
    owners = np.repeat(np.arange(len(pieces)), list(map(len, pieces)))
    order = np.argsort(points["time_s"])
    lasting = np.array([len(piece) >= _FEWEST_TO_LAST for piece in pieces], bool)
    twins = cache(lambda first, other: _are_twins(pieces[first], pieces[other], block_s))

    found, done = [], 0
    for _, own in by_block(points[order], block_s):
        of, done = owners[order[done : done + len(own)]], done + len(own)
        apart_hz, stronger = (
            abs(own["hz"] - own["hz"][:, None]),
            own["power"] / own["power"][:, None],
        )
        reach_hz = np.where(lasting[of], *_SPLATTER_HZ)[:, None] * np.sqrt(stronger)
        kept = ~((apart_hz < reach_hz) & (stronger > 10)).any(axis=1)
        own, of = own[kept], of[kept]
        groups = _groups(own, of, lasting[of], twins)
        wholes = np.concatenate([_whole(own[group], sweep_hz_per_s) for group in groups])
        within = abs(wholes["hz"] - wholes["hz"][:, None]) < wholes["width_hz"]
        within &= wholes["width_hz"] > wholes["width_hz"][:, None]
        found.append(wholes[~within.any(axis=1) | [lasting[of[group]].any() for group in groups]])
    return merged(found)


def _groups(
    points: Records, pieces: Ints, lasting: Mask, twins: Callable[[int, int], bool | None]
) -> list[Mask]:
    """A block's points, by signal. Those of bursts belong together if they came together."""
    from scipy.sparse.csgraph import connected_components

    if len(points) == 1:
        return [np.ones(1, bool)]
    apart_s, apart_hz = (abs(points[key] - points[key][:, None]) for key in ("time_s", "hz"))
    gaps_hz = apart_hz - (points["width_hz"] + points["width_hz"][:, None]) / 2
    alike = abs(np.log(points["power"] / points["power"][:, None])) < 1
    together = alike & (apart_hz < _FAMILY_HZ) & (apart_s < _TOGETHER_S)
    together |= (gaps_hz < _CLOSE_HZ) & (apart_s < _CLOSE_S)
    together = together & ~lasting & ~lasting[:, None] | (gaps_hz < 0)
    for i, j in np.argwhere(np.triu(lasting & lasting[:, None] & (apart_hz < _FAMILY_HZ), 1)):
        if (verdict := twins(*sorted(pieces[[i, j]].tolist()))) is not None:
            same_kind = (points["width_hz"][i] > 0) == (points["width_hz"][j] > 0)
            together[i, j] = together[j, i] = verdict and (same_kind or gaps_hz[i, j] < 0)
    count, groups = connected_components(together)
    return [groups == group for group in range(count)]


def _are_twins(first: Records, other: Records, block_s: float) -> bool | None:
    """Whether they keep their distance, as one signal's tones do. None if too little shows."""
    if np.median(first["sigma_hz"]) > np.median(
        other["sigma_hz"]
    ):  # the better one gives the slope
        first, other = other, first
    blocks, others = first["time_s"] // block_s, other["time_s"] // block_s
    _, mates, own = np.intersect1d(blocks, others, return_indices=True)
    if len(own) < _FEWEST_TO_LAST - 1:
        return None
    rates = np.gradient(first["hz"], first["time_s"])[mates]
    first, other = first[mates], other[own]
    apart_hz = other["hz"] - first["hz"] - rates * (other["time_s"] - first["time_s"])
    sigmas_hz = np.hypot(other["sigma_hz"], first["sigma_hz"]) + _JITTER_HZ
    if np.ptp(first["hz"]) < 10 * np.median(sigmas_hz):
        return None
    return bool(np.mean(abs(apart_hz - np.median(apart_hz)) < 3 * sigmas_hz) > 0.7)


def _whole(parts: Records, sweep_hz_per_s: float) -> Records:
    """The middle of the bands. The middle of the tones is better, and a line there better still."""
    if len(parts) == 1:
        return parts
    parts = np.sort(parts, order="power")[::-1]
    lines, bands = parts[parts["width_hz"] == 0], parts[parts["width_hz"] > 0]
    whole = _middle(bands if len(bands) else lines)
    power = whole["power"][0]

    def in_the_middle(others: Records) -> Mask:
        reach_hz = np.minimum(CENTRAL_SIGMAS * whole["sigma_hz"], whole["width_hz"] / 10)
        reach_hz = reach_hz + sweep_hz_per_s * abs(others["time_s"] - whole["time_s"])
        return abs(others["hz"] - whole["hz"]) <= reach_hz

    if len(lines) > 1 and (tones := _middle(lines))["width_hz"]:
        tones["sigma_hz"] = np.hypot(tones["sigma_hz"], _TONES_SIGMA * tones["width_hz"])
        outweigh = tones["width_hz"] > whole["width_hz"] or tones["power"] > power / 2
        if outweigh or in_the_middle(tones):
            tones["width_hz"] = np.maximum(tones["width_hz"], whole["width_hz"])
            whole, power = tones, min(power, tones["power"][0])
    width_hz = whole["width_hz"][0]
    central = in_the_middle(lines) & (lines["power"] > _CARRIER_PART * power)
    if not central.any():
        return whole
    carrier = lines[central][:1]
    if carrier["power"] < power or width_hz > _CLOSE_HZ:
        carrier["sigma_hz"] = np.hypot(carrier["sigma_hz"], _CARRIER_SIGMA * width_hz)
        carrier["width_hz"] = width_hz
    elif width_hz:  # a keyed carrier or BPSK, which is right however little of its band shows
        carrier["width_hz"] = np.nan
    return carrier


def _middle(parts: Records) -> Records:
    """The carrier is where most of them have a mirror image: between the outermost of those."""
    parts = parts[:_MOST_PARTS]
    sums_hz, sizes = parts["hz"] + parts["hz"][:, None], np.sqrt(parts["power"])
    reach_hz = _MIRRORED_HZ + 2 * (parts["sigma_hz"] + parts["sigma_hz"][:, None])
    mirrored = abs(sums_hz - sums_hz.reshape(-1, 1, 1)) < reach_hz
    merits = (mirrored * np.minimum.outer(sizes, sizes)).max(axis=2).sum(axis=1)
    outer = np.sort(parts[mirrored[merits.argmax()].any(axis=1)], order="hz")[[0, -1]]
    middle = np.array([tuple(outer[name].mean() for name in POINT.names or ())], POINT)
    middle["width_hz"] += np.ptp(outer["hz"])
    return middle
