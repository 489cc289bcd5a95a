"""When a satellite is in sight."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import check_range
from .bodies import DAY_S, Satellite
from .link import Link

_STEP_S = 60.0  # far shorter than an orbit, so that every peak of the elevation is bracketed
_STEPS_AN_ORBIT = 90  # outside the window, where a slow satellite takes longer steps
_HALVINGS = 18  # of two steps, which leaves under 0.01 s

FOLLOWED_DAYS = 7  # how far outside the window a pass in progress is followed


@dataclass(frozen=True)
class Pass:
    """`rise_s` is -inf, or `set_s` inf, where there is none within a week of the window."""

    rise_s: float
    peak_s: float
    set_s: float
    max_elevation_deg: float


def find_passes(
    link: Link, start_s: float, duration_s: float, min_elevation_deg: float = 0.0
) -> list[Pass]:
    """The times above `min_elevation_deg` that overlap a window, each from its rise to its set."""
    check_range("duration_s", duration_s, 0, 366 * 86_400)
    check_range("min_elevation_deg", min_elevation_deg, -90, 90)

    def height(offset_s: Floats) -> Floats:
        if not len(offset_s):
            return offset_s
        return link.geometry(start_s, offset_s).elevation_deg - min_elevation_deg

    def crossing(low: Floats, high: Floats, of_slope: bool) -> Floats:
        """Where the height, or its slope, changes sign between each low and high."""

        def positive(t: Floats) -> Floats:
            return np.sign(height(t + 0.05) - height(t - 0.05) if of_slope else height(t))

        at_low = positive(low)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            same = positive(middle) == at_low
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return (low + high) / 2

    def followed(edge_s: float, step_s: float) -> Floats:
        """Times outward from an edge of the window, until the satellite is down."""
        offsets_s = edge_s + step_s * np.arange(FOLLOWED_DAYS * DAY_S / abs(step_s))
        for first in range(0, len(offsets_s), 32):
            down = np.flatnonzero(height(offsets_s[first : first + 32]) <= 0)
            if len(down):
                return offsets_s[1 : first + down[0] + 1]
        return offsets_s[1:]

    ends = [end for end in (link.transmitter, link.receiver) if isinstance(end, Satellite)]
    period_s = DAY_S / max(1, *(end.elements.revolutions_per_day for end in ends))
    step_s = max(_STEP_S, period_s / _STEPS_AN_ORBIT)
    grid = np.arange(-2 * _STEP_S, duration_s + 3 * _STEP_S, _STEP_S)
    grid = np.r_[followed(grid[0], -step_s)[::-1], grid, followed(grid[-1], step_s)]

    # With the peaks among the samples, even a pass shorter than a step shows.
    on_grid = height(grid)
    tops = np.flatnonzero(np.diff(np.sign(np.diff(on_grid))) < 0)
    peaks = crossing(grid[tops], grid[tops + 2], of_slope=True)
    times, order = np.unique(np.r_[grid, peaks], return_index=True)
    heights = np.r_[on_grid, height(peaks)][order]

    changes = np.flatnonzero(np.diff(heights > 0))
    edges = crossing(times[changes], times[changes + 1], of_slope=False)
    edges = np.r_[[-np.inf] * int(heights[0] > 0), edges, [np.inf] * int(heights[-1] > 0)]
    passes = []
    for rise, end in edges.reshape(-1, 2).tolist():
        if end >= 0 and rise <= duration_s:
            top = np.argmax(np.where((times >= rise) & (times <= end), heights, -np.inf))
            peak_s, peak_deg = float(times[top]), float(heights[top]) + min_elevation_deg
            passes.append(Pass(start_s + rise, start_s + peak_s, start_s + end, peak_deg))
    return passes
