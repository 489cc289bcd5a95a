"""When a satellite is in sight."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import check_range
from .link import Link

_STEP_S = 60.0  # far shorter than an orbit, so that every peak of the elevation is bracketed
_MARGIN_S = 1800.0  # how far outside the window a pass in progress is followed
_HALVINGS = 14  # of two steps, which leaves under 0.01 s


@dataclass(frozen=True)
class Pass:
    rise_s: float
    peak_s: float
    set_s: float
    max_elevation_deg: float


def find_passes(
    link: Link, start_s: float, duration_s: float, min_elevation_deg: float = 0.0
) -> list[Pass]:
    """The times above `min_elevation_deg` that overlap a window.

    A pass in progress at either end keeps its true rise or set, if that is within half an hour.
    """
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

    # With the peaks among the samples, even a pass shorter than a step shows.
    grid = np.arange(-_MARGIN_S, duration_s + _MARGIN_S + _STEP_S, _STEP_S)
    on_grid = height(grid)
    tops = np.flatnonzero(np.diff(np.sign(np.diff(on_grid))) < 0)
    peaks = crossing(grid[tops], grid[tops + 2], of_slope=True)
    times, order = np.unique(np.r_[grid, peaks], return_index=True)
    heights = np.r_[on_grid, height(peaks)][order]

    changes = np.flatnonzero(np.diff(heights > 0))
    edges = crossing(times[changes], times[changes + 1], of_slope=False)
    edges = np.r_[times[:1][heights[:1] > 0], edges, times[-1:][heights[-1:] > 0]]
    passes = []
    for rise, end in edges.reshape(-1, 2).tolist():
        if end >= 0 and rise <= duration_s:
            top = np.argmax(np.where((times >= rise) & (times <= end), heights, -np.inf))
            peak_s, peak_deg = float(times[top]), float(heights[top]) + min_elevation_deg
            passes.append(Pass(start_s + rise, start_s + peak_s, start_s + end, peak_deg))
    return passes
