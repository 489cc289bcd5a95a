"""What `identify` and `fit` share: their measurements, and where those were made."""

import argparse
import logging
from collections.abc import Sequence
from itertools import pairwise

from ..orbit import DopplerCurve, read_curves
from . import options
from .messages import counted

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser, elements: str) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="strf, CSV or decode --json; - is standard input")
    add("--tle", required=True, metavar="FILE", help=elements)
    add("--sites", metavar="FILE", help="strf's sites.txt")
    add(
        "--station",
        type=options.station,
        metavar="LAT,LON[,METRES]",
        help="or a locator; for what names no site in --sites",
    )
    add("--link", metavar="NAME", help="use only this link, where the others are other satellites")
    add("--carrier", type=options.radio_hertz, metavar="HZ", help="for files with only the shift")
    add("--start", type=options.time, default=0.0, metavar="T", help="what the times count from")
    add("--plot", metavar="FILE", help="draw the passes and their residuals too")


def read(args: argparse.Namespace) -> list[DopplerCurve]:
    options.check_outputs([args.plot], [*args.files, args.tle, args.sites])
    told = {"sites": args.sites, "carrier_hz": args.carrier, "start_s": args.start}
    curves = read_curves(args.files, args.station, only_link=args.link, **told)
    for first, second in pairwise(curves):
        together = first.stations == second.stations and second.time_s[0] < first.time_s[-1]
        if together and second.name.startswith("link"):
            log.warning(
                "%s and %s are heard at once, but are taken for one transmitter: see --link",
                *(first.name or "one with no name", second.name),
            )
            break
    return curves


def described(curves: Sequence[DopplerCurve]) -> str:
    points = counted(sum(len(curve.time_s) for curve in curves), "point")
    return f"{points} in {len(curves)} pass{'es' * (len(curves) > 1)}"
