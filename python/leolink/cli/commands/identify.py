"""Rank a catalogue's objects by how well they explain measured Doppler curves.

Prints CSV, best first. rms_hz is what is left with one rest frequency and nothing else fitted.
probability allows for a drifting transmitter and for errors in the elements.
"""

import argparse
import logging
import sys
from contextlib import suppress

from ...formats.elements import read_elements
from ...formats.table import TableWriter
from ...orbit import DopplerCurve, Satellite, identify
from ...orbit.identification import Identification
from .. import curves as shared
from ..messages import counted

_COLUMNS = ("norad", "name", "rms_hz", "frequency_hz", "probability")
_SURE, _LIKELY = 0.98, 0.9
_WORTH_NAMING = 0.02
_MOST_NAMED = 4
_NOTABLE_LEAD_S = 5.0

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_arguments(parser, "the catalogue: TLE or OMM")


def run(args: argparse.Namespace) -> None:
    curves = shared.read(args)
    catalogue = read_elements(args.tle)
    found = identify(curves, catalogue)
    try:
        _print_table(found)
    finally:  # a reader such as `head` may have had enough, and needs the verdict all the same
        objects = counted(len(found.candidates), "object")
        log.info("%s against %s", shared.described(curves), objects)
        if more := len({elements.number for elements in catalogue}) - len(found.candidates):
            log.info("%d more are left out: their elements do not last until then", more)
        with suppress(ValueError):  # for its warning of stale elements
            Satellite(found.candidates[0].elements).check_usable(curves[-1].time_s[0])
        _say_verdict(found)
        if args.plot:
            _plot(args.plot, curves, found)


def _print_table(found: Identification) -> None:
    writer = TableWriter(sys.stdout, _COLUMNS)
    for elements, rms_hz, frequency_hz, probability, _ in found.candidates:
        figures = f"{rms_hz:.1f}", f"{frequency_hz:.1f}", f"{probability:.4f}"
        writer.write(dict(zip(_COLUMNS, (elements.number, elements.name, *figures), strict=True)))
    sys.stdout.flush()


def _plot(path: str, curves: list[DopplerCurve], found: Identification) -> None:
    from ...orbit.picture import plot_passes

    named = [c for c in found.candidates[:_MOST_NAMED] if c.probability >= _WORTH_NAMING / 100]
    orbits = {
        f"{Satellite(c.elements)}: {c.probability:.0%}": c.elements
        for c in named or found.candidates[:1]
    }
    plot_passes(path, "The most probable objects", curves, orbits)


def _say_verdict(found: Identification) -> None:
    best, none = found.candidates[0], found.none_of_these
    rivals = [c for c in found.candidates if c.probability >= _WORTH_NAMING]
    names = [f"{Satellite(c.elements)} {c.probability:.0%}" for c in rivals[:_MOST_NAMED]]
    listed = ", ".join(
        names + [f"and {len(rivals) - len(names)} more"] * (len(rivals) > len(names))
    )
    if best.probability >= _SURE:
        log.info("it is %s, with probability %.3f", Satellite(best.elements), best.probability)
    elif none > 0.5:
        log.warning("probably none of these (%.0f%%)%s", 100 * none, listed and f"; or {listed}")
    elif len(rivals) > 1 and best.probability < min(_LIKELY, 1 - 2 * none):  # rivals outweigh none
        log.warning(
            "these passes cannot tell the objects apart, whatever their rms: %s; none of these "
            "%.0f%%. Measure again when they have drifted further apart",
            *(listed, 100 * none),
        )
    else:
        log.warning("not certain: %s; none of these %.0f%%", listed or "many may fit", 100 * none)
    if rivals and abs(best.lead_s) > _NOTABLE_LEAD_S:
        side = "early" if best.lead_s > 0 else "late"
        log.info("%s would run %.0f s %s", Satellite(best.elements), abs(best.lead_s), side)
