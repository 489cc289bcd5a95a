"""The picture of `--plot`."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..bindings.tracker import LONGEST_GAP_S
from ..formats.times import format_time
from ..orbit.scatter import thinned
from .in_order import Tracked
from .model import Model
from .records import Estimate

_MOST_LINKS = 10  # as many as there are colours
_MOST_PASSES = 6


class Picture:
    def __init__(self, model: Model) -> None:
        self._wavelength_m = model.wavelength_m
        self._links: dict[str, list[Floats]] = {}

    def add(self, tracked: Tracked) -> None:
        measured_hz = -tracked.measured["doppler_mps"] / self._wavelength_m
        columns, names = np.array([*tracked.estimated.values(), measured_hz]), tracked.links
        for link in dict.fromkeys(names):
            if link in self._links or len(self._links) < _MOST_LINKS:
                self._links.setdefault(link, []).append(columns[:, np.array(names, object) == link])

    def save(self, path: str, title: str, phase: bool) -> None:
        from ..plotting import figure, literal

        names = [*Estimate._fields, "measured_hz"]
        links = {
            link: dict(zip(names, np.hstack(parts), strict=True))
            for link, parts in self._links.items()
        }
        passes = _passes(np.concatenate([[], *(columns["time_s"] for columns in links.values())]))
        shown = [passes[index] for index in thinned(len(passes), _MOST_PASSES)]
        predicted = any((c["residual_doppler_hz"] != c["doppler_hz"]).any() for c in links.values())
        with figure(path, max(8, 3.2 * len(shown)), 9 if phase else 7) as canvas:
            grid = canvas.subplots(3 if phase else 2, len(shown), sharex="col", squeeze=False)
            for (start_s, end_s), axes in zip(shown, grid.T, strict=True):
                for index, columns in enumerate(links.values()):
                    if (own := (start_s <= columns["time_s"]) & (columns["time_s"] <= end_s)).any():
                        part = {name: column[own] for name, column in columns.items()}
                        _draw(axes, part | {"time_s": part["time_s"] - start_s}, index, predicted)
                origin = format_time(start_s) if start_s > 1e8 else f"{start_s:g}"
                axes[-1].set_xlabel(f"Seconds after {origin}")
            more = f" ({len(shown)} of {len(passes)} passes)" * (len(shown) < len(passes))
            canvas.suptitle(literal(title + more), x=0.01, ha="left")
            grid[0, 0].set_ylabel("Doppler, Hz")
            grid[1, 0].set_ylabel(f"Less the {'prediction' if predicted else 'track'}, Hz")
            if phase:
                grid[2, 0].set_ylabel("Carrier phase, rad")
            key = grid[0, -1]
            for index, link in enumerate(links):
                key.plot([], [], f"C{index}", label=literal(link) if len(links) > 1 else "Tracked")
            key.plot([], [], ".", color="grey", label="Measured")
            key.plot([], [], "x", color="black", label="Outlier")
            legend = {"loc": "lower right", "bbox_to_anchor": (1, 1), "columnspacing": 1}
            key.legend(ncols=6 if len(shown) == 1 else 3, **legend)


def _passes(time_s: Floats) -> list[tuple[float, float]]:
    """The first and the last time of each."""
    time_s = np.sort(time_s) if len(time_s) else np.zeros(1)
    steps_s = np.diff(time_s)
    usual_s = np.median(steps_s) if len(steps_s) else 0  # a row an hour is one series, not passes
    runs = np.split(time_s, 1 + np.flatnonzero(steps_s > max(LONGEST_GAP_S, 2 * usual_s)))
    return [(run[0], run[-1]) for run in runs]


def _draw(axes: Any, columns: dict[str, Floats], index: int, predicted: bool) -> None:
    time_s, tracked_hz, colour = columns["time_s"], columns["doppler_hz"], f"C{index}"
    good = columns["outlier_probability"] <= 0.5
    base_hz = tracked_hz - columns["residual_doppler_hz"] if predicted else tracked_hz
    for axis, less_hz in (axes[0], 0), (axes[1], base_hz):
        points_hz = columns["measured_hz"] - less_hz
        axis.plot(time_s[good], points_hz[good], ".", color=colour, alpha=0.35)
        axis.plot(time_s, tracked_hz - less_hz, color=colour)
        # Outliers stay at the edge of the frame, so that they do not set its scale.
        shown_hz = np.concatenate([points_hz[good], tracked_hz - less_hz])
        low_hz, high_hz = np.nanmin(shown_hz), np.nanmax(shown_hz)
        room_hz = (high_hz - low_hz) / 5
        outliers_hz = points_hz[~good].clip(low_hz - room_hz, high_hz + room_hz)
        axis.plot(time_s[~good], outliers_hz, "x", color="black")
    if len(axes) > 2:
        phase, sigma = columns["phase_rad"], columns["phase_sigma_rad"]
        axes[2].plot(time_s, phase, color=colour)
        axes[2].fill_between(time_s, phase - sigma, phase + sigma, color=colour, alpha=0.2, lw=0)
