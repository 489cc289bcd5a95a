"""The picture of `--plot`."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..formats.times import format_time
from .in_order import Tracked
from .model import Model
from .records import Estimate

_MOST_LINKS = 10  # as many as there are colours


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
        start_s = min((columns["time_s"].min() for columns in links.values()), default=0.0)
        predicted = any((c["residual_doppler_hz"] != c["doppler_hz"]).any() for c in links.values())
        with figure(path, 8, 9 if phase else 7) as canvas:
            axes = canvas.subplots(3 if phase else 2, sharex=True)
            for index, (link, columns) in enumerate(links.items()):
                columns["time_s"] = columns["time_s"] - start_s
                label = literal(link) if len(links) > 1 else "Tracked"
                _draw(axes, columns, f"C{index}", label, predicted)
            canvas.suptitle(literal(title), x=0.01, ha="left")
            axes[0].set_ylabel("Doppler, Hz")
            axes[1].set_ylabel(f"Less the {'prediction' if predicted else 'track'}, Hz")
            if phase:
                axes[2].set_ylabel("Carrier phase, rad")
            axes[0].plot([], [], ".", color="grey", label="Measured")
            axes[0].plot([], [], "x", color="black", label="Outlier")
            axes[0].legend(ncols=6, loc="lower right", bbox_to_anchor=(1, 1), columnspacing=1)
            origin = format_time(start_s) if start_s > 1e8 else f"{start_s:g}"
            axes[-1].set_xlabel(f"Seconds after {origin}")


def _draw(axes: Any, columns: dict[str, Floats], colour: str, label: str, predicted: bool) -> None:
    time_s, tracked_hz = columns["time_s"], columns["doppler_hz"]
    good = columns["outlier_probability"] <= 0.5
    base_hz = tracked_hz - columns["residual_doppler_hz"] if predicted else tracked_hz
    for axis, less_hz in (axes[0], 0), (axes[1], base_hz):
        points_hz = columns["measured_hz"] - less_hz
        axis.plot(time_s[good], points_hz[good], ".", color=colour, alpha=0.35)
        axis.plot(time_s, tracked_hz - less_hz, color=colour, label=label * (axis is axes[0]))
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
