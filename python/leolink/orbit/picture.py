"""The picture of `identify --plot` and `fit --plot`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..formats.elements import Elements
from ..formats.times import format_time
from ..plotting import figure, literal
from .bodies import Satellite
from .curves import DopplerCurve
from .fitting import pass_fit
from .scatter import thinned

_MOST_PASSES = 8


def plot_passes(
    path: Path | str, title: str, curves: Sequence[DopplerCurve], orbits: Mapping[str, Elements]
) -> None:
    """Each pass with the first orbit's curve, and below it what each orbit leaves."""
    shown = [curves[index] for index in thinned(len(curves), _MOST_PASSES)]
    rest_hz = pass_fit(shown[0], next(iter(orbits.values()))).frequency_hz
    rest_hz = round(rest_hz, -3)
    with figure(path, max(8, 2.3 * len(shown)), 6.5) as canvas:
        grid = canvas.subplots(2, len(shown), sharex="col", sharey="row", squeeze=False)
        for curve, (top, bottom) in zip(shown, grid.T, strict=True):
            since_s = curve.time_s - curve.time_s[0]
            top.plot(since_s, (curve.frequency_hz - rest_hz) / 1e3, ".", color="grey")
            for index, (label, elements) in enumerate(orbits.items()):
                fit = pass_fit(curve, elements)
                style = {"color": f"C{index}", "zorder": 9 - index}
                bottom.plot(since_s, fit.residuals_hz, ".", label=literal(label), **style)
                time_s = np.linspace(curve.time_s[0], curve.time_s[-1], 200)
                line = DopplerCurve(time_s, 1 + 0 * time_s, curve.station, curve.radar)
                line_hz = fit.frequency_hz * line.expected([Satellite(elements)])[0][0]
                top.plot(time_s - time_s[0], (line_hz - rest_hz) / 1e3, **style)
            when = format_time(curve.time_s[0]).replace("T", " ").removesuffix("Z")
            top.set_title(literal(f"{when}\n{curve.name}".rstrip()), fontsize=9)
            bottom.set_xlabel("Seconds")
        grid[0, 0].set_ylabel(f"kHz above {rest_hz / 1e6:.3f} MHz")
        grid[1, 0].set_ylabel("Measured less expected, Hz")
        grid[1, 0].figure.legend(
            *grid[1, 0].get_legend_handles_labels(), ncols=2, loc="upper right"
        )
        more = f" ({len(shown)} of {len(curves)} passes)" * (len(shown) < len(curves))
        canvas.suptitle(literal(f"{title}{more}\n"), x=0.01, ha="left")
