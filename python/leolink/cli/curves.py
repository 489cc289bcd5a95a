"""What `identify` and `fit` share: their measurements, and where those were made."""

import argparse
from collections.abc import Sequence

from ..orbit import DopplerCurve, read_curves
from . import options
from .messages import counted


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
    add("--carrier", type=options.radio_hertz, metavar="HZ", help="for files with only the shift")
    add("--start", type=options.time, default=0.0, metavar="T", help="what the times count from")
    add("--plot", metavar="FILE", help="draw the passes and their residuals too")


def read(args: argparse.Namespace) -> list[DopplerCurve]:
    options.check_outputs([args.plot], [*args.files, args.tle, args.sites])
    return read_curves(
        args.files, args.station, sites=args.sites, carrier_hz=args.carrier, start_s=args.start
    )


def described(curves: Sequence[DopplerCurve]) -> str:
    points = counted(sum(len(curve.time_s) for curve in curves), "point")
    return f"{points} in {len(curves)} pass{'es' * (len(curves) > 1)}"
