"""The pictures of `identify`, `fit` and `locate`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..formats.elements import Elements
from ..formats.times import format_time
from ..plotting import figure, literal
from .bodies import Satellite
from .curves import DopplerCurve
from .fitting import pass_fit
from .least_squares import Linear
from .link import SPEED_OF_LIGHT
from .locating import Fix, latitude_and_longitude
from .scatter import thinned
from .sightings import Sighting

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


def plot_fixes(
    path: Path | str, fixes: Sequence[Fix], heard: Sequence[Sighting], expected: Sequence[Linear]
) -> None:
    """The places among the ground tracks, the likeliest one's ellipse, and what it leaves."""
    best = fixes[0]
    with figure(path, 12, 4.8) as canvas:
        world, near, left = canvas.subplots(1, 3)
        for one, part in zip(heard, expected, strict=True):
            latitude, longitude = latitude_and_longitude(one.position_m)
            east = (longitude - best.longitude_deg + 180) % 360 - 180
            (line,) = world.plot(best.longitude_deg + east, latitude, ".", markersize=2)
            left_mps = one.points.rate_mps - part.rate_mps
            left_hz = (np.median(left_mps) - left_mps) * one.reference_hz / SPEED_OF_LIGHT
            since_s = one.points.time_s - one.points.time_s[0]
            left.plot(since_s, left_hz, ".", color=line.get_color(), markersize=3)
        for fix in fixes:
            place = (fix.longitude_deg - best.longitude_deg + 180) % 360 - 180 + best.longitude_deg
            world.plot(place, fix.latitude_deg, "k*", markersize=10)
            label = f"{fix.probability:.0%}"
            world.annotate(label, (place, fix.latitude_deg), (6, 6), textcoords="offset points")
        turn = np.linspace(0, 2 * np.pi, 200)
        ellipse = best.major_m * np.cos(turn) + 1j * best.minor_m * np.sin(turn)
        ellipse *= np.exp(1j * np.radians(best.azimuth_deg))  # north is real, and east imaginary
        near.plot(ellipse.imag, ellipse.real, "k", [0], [0], "k*", markersize=10)
        near.set_aspect("equal", "datalim")
        world.set(title="Ground tracks", xlabel="Degrees east", ylabel="Degrees north")
        title = f"95 % ellipse at {best.latitude_deg:.5f}, {best.longitude_deg:.5f}"
        near.set(title=title, xlabel="Metres east", ylabel="Metres north")
        title = "Residuals, less each pass's offset"
        left.set(title=title, xlabel="Seconds into the pass", ylabel="Hz")
