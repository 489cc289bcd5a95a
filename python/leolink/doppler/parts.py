"""One signal shows as several things: its band, its carrier, its tones and its splatter."""

import numpy as np

from ..arrays import Records
from .bands import CENTRAL_SIGMAS
from .spectra import POINT

_BRIEF_S = 10.0  # a shorter piece of a curve says little of where it is going
_FAMILY_HZ = 15e3  # how far apart the parts of one signal may lie
_TOGETHER_S = 0.06  # how far apart in time, in a brief piece
# Times the root of the ratio of two powers, as key clicks fall with the square of the distance.
_SPLATTER_HZ = {False: 50.0, True: 2e3}  # in a long piece and in a brief one
_CARRIER_PART = 0.05  # of a band's power: a weaker line may be any pattern in the data
_WIDTHS_A_SIGMA = 800.0  # the data move a modulated signal's own carrier line a little


def merged(curves: list[Records]) -> Records:
    return np.sort(np.concatenate([np.zeros(0, POINT), *curves]), order="time_s")


def one_for_each_signal(
    lines: list[Records], bands: list[Records], block_s: float, sweep_hz_per_s: float
) -> Records:
    """Of unbroken pieces."""
    every_line = merged(lines)
    bands = without_twins(_unshadowed(bands, merged(lines + bands), block_s), block_s)
    lines = _unshadowed(lines, merged([every_line, *bands]), block_s)
    for piece in bands:
        for band, near in zip(piece, _beside(piece, every_line, block_s), strict=True):
            _take_carrier(band, near, sweep_hz_per_s)
    taken_hz = merged(bands)["hz"]
    pieces = bands + without_twins([own[~np.isin(own["hz"], taken_hz)] for own in lines], block_s)
    lasting = [piece for piece in pieces if not is_brief(piece)]
    brief = _unshadowed(list(filter(is_brief, pieces)), merged(lasting), block_s, bands_too=True)
    return merged(lasting + brief)


def is_brief(piece: Records) -> bool:
    return bool(np.ptp(piece["time_s"]) < _BRIEF_S)


def _take_carrier(band: np.void, lines: Records, sweep_hz_per_s: float) -> None:
    """A band takes the time and frequency of a line in its middle."""
    reach_hz = min(CENTRAL_SIGMAS * band["sigma_hz"], band["width_hz"] / 8)
    reach_hz += sweep_hz_per_s * abs(lines["time_s"] - band["time_s"])
    central = abs(lines["hz"] - band["hz"]) < reach_hz
    if len(lines := lines[central & (lines["power"] > _CARRIER_PART * band["power"])]):
        line = lines[lines["power"].argmax()]
        unsure_hz = band["width_hz"] / _WIDTHS_A_SIGMA * (line["power"] < band["power"])
        band["time_s"], band["hz"] = line["time_s"], line["hz"]
        band["sigma_hz"] = np.hypot(line["sigma_hz"], unsure_hz)


def without_twins(curves: list[Records], block_s: float) -> list[Records]:
    """Curves that keep their distance are one signal's tones or sidebands, and become one: in the
    middle between the outer strong ones."""
    curves, kept = sorted(filter(len, curves), key=lambda curve: curve["power"].sum()), []
    firsts_s, lasts_s = np.reshape([curve["time_s"][[0, -1]] for curve in curves], (-1, 2)).T
    waiting = np.ones(len(curves), bool)
    while waiting.any():
        *_, index = np.flatnonzero(waiting)
        first, waiting[index] = curves[index], False
        family = [(0.0, first)]
        during = (firsts_s < lasts_s[index] + block_s) & (lasts_s > firsts_s[index] - block_s)
        for other in np.flatnonzero(waiting & during):
            if (offset_hz := _offset(first, curves[other], block_s)) is not None:
                waiting[other] = False
                strong = curves[other]["power"].mean() > first["power"].mean() / 4
                if strong and abs(offset_hz) > 0.7 * np.median(first["width_hz"]):
                    family.append((offset_hz, curves[other]))
        kept.append(_between(family, block_s) if len(family) > 1 else first)
    return kept


def _between(family: list[tuple[float, Records]], block_s: float) -> Records:
    """The mean in each block of the outermost two, each moved by its distance from their middle."""
    (low_hz, low), *_, (high_hz, high) = sorted(family, key=lambda member: member[0])
    points = np.concatenate([low, high])
    points["hz"] += np.repeat([1, -1], [len(low), len(high)]) * (high_hz - low_hz) / 2
    points["width_hz"] += high_hz - low_hz
    _, blocks = np.unique(points["time_s"] // block_s, return_inverse=True)
    means = np.zeros(blocks.max() + 1, POINT)
    for name in POINT.names or ():
        means[name] = np.bincount(blocks, points[name]) / np.bincount(blocks)
    return means


def _offset(first: Records, other: Records, block_s: float) -> float | None:
    """How far the other curve lies above the first, if that stays the same."""
    blocks, others = first["time_s"] // block_s, other["time_s"] // block_s
    _, mates, own = np.intersect1d(blocks, others, return_indices=True)
    if len(own) < min(len(first), len(other)) / 2:
        return None
    rates = np.gradient(first["hz"], first["time_s"])[mates] if len(first) > 1 else 0
    first, other = first[mates], other[own]
    apart_s = other["time_s"] - first["time_s"]
    apart_hz = other["hz"] - first["hz"] - rates * apart_s
    middle_hz = float(np.median(apart_hz))
    sigmas = abs(apart_hz - middle_hz) / (np.hypot(other["sigma_hz"], first["sigma_hz"]) + 1)
    together = not is_brief(first) or np.median(abs(apart_s)) < _TOGETHER_S
    return (
        middle_hz
        if together and abs(middle_hz) < _FAMILY_HZ and np.mean(sigmas < 3) > 0.7
        else None
    )


def _unshadowed(
    pieces: list[Records], others: Records, block_s: float, bands_too: bool = False
) -> list[Records]:
    """Without a far stronger signal's splatter, or the lines that come and go within a band."""

    def stays(one: np.void, near: Records, brief: bool) -> bool:
        apart_hz, stronger = abs(near["hz"] - one["hz"]), near["power"] / one["power"]
        within = (apart_hz < near["width_hz"]) & (brief and (bands_too or one["width_hz"] == 0))
        splatter = (apart_hz < _SPLATTER_HZ[brief] * np.sqrt(stronger)) & (stronger > 10)
        return not (within | splatter).any()

    kept = []
    for piece in pieces:
        brief = is_brief(piece)
        pairs = zip(piece, _beside(piece, others, block_s), strict=True)
        kept.append(piece[[stays(one, near, brief) for one, near in pairs]])
    return kept


def _beside(points: Records, others: Records, block_s: float) -> list[Records]:
    """For each point, those of the others that are of its block. They are in the order of time."""
    starts_s = points["time_s"] // block_s * block_s
    ends = (np.searchsorted(others["time_s"], starts_s + k * block_s) for k in (0, 1))
    return [others[first:last] for first, last in zip(*ends, strict=True)]
