"""Improve one object's orbital elements from measured Doppler curves.

Prints the new elements. The residuals and the uncertainty go to standard error.
"""

import argparse
import logging
import math

from ...formats.element_writers import format_omm, format_tle
from ...orbit import Satellite, find_satellite, fit_orbit
from ...orbit.bodies import DAY_S
from ...orbit.changes import state_at
from .. import curves as shared
from ..messages import counted

_FORMATS = {"tle": format_tle, "omm": format_omm}
_DAYS = {"at the last pass": 0, "a day later": 1, "a week later": 7}

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_arguments(parser, "the elements to start from: TLE or OMM")
    parser.add_argument("--sat", default="", metavar="NAME_OR_NUMBER", help="the object")
    parser.add_argument("--output-format", choices=_FORMATS, default="tle", help="OMM is JSON")


def run(args: argparse.Namespace) -> None:
    curves = shared.read(args)
    last_s = max(curve.time_s[-1] for curve in curves)
    first = find_satellite(args.tle, args.sat, float(last_s))
    fit = fit_orbit(curves, first.elements)
    print(_FORMATS[args.output_format](fit.elements), flush=True)

    for curve, before, after in zip(curves, fit.before, fit.after, strict=True):
        log.info(
            "%s: %s, %s; %.1f Hz rms, from %.1f; rest frequency %.0f Hz",
            *(curve, counted(len(curve.time_s), "point"), counted(after.outliers, "outlier")),
            *(after.rms_hz, before.rms_hz, after.frequency_hz),
        )
    for index in fit.unexplained:
        log.warning("%s: this orbit does not explain the pass, so it is left out", curves[index])
    for index, (fast_s, probability, allowed_for) in fit.mistimed.items():
        log.warning(
            "%s: the station's clock may be %.1f s %s (probability %.2f); %s",
            *(curves[index], abs(fast_s), "fast" if fast_s > 0 else "slow", probability),
            "the elements take it to be" if allowed_for else "only the sigma allows for that",
        )
    if fit.far:
        log.warning(
            "the orbit has moved far from that of %s: is this another object, or is a station or "
            "its time zone wrong?",
            first,
        )
    speed_mps = math.hypot(*state_at(Satellite(fit.elements), curves[-1].time_s[-1:])[1][0])
    for when, days in _DAYS.items():
        try:
            (lead_s,), (sigma_s,) = fit.along_track(last_s + days * DAY_S)
        except ValueError:
            log.warning("%s the orbit has decayed", when)
            break
        log.info(
            "%s: %.1f s %s against the first elements; along-track sigma %.2f s, or %.1f km",
            *(when, abs(lead_s), "early" if lead_s > 0 else "late"),
            *(sigma_s, sigma_s * speed_mps / 1e3),
        )
    if args.plot:
        from ...orbit.picture import plot_passes

        orbits = {"Fitted": fit.elements, "First elements": first.elements}
        plot_passes(args.plot, str(first), curves, orbits)
