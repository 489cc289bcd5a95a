"""Find a fixed receiver's place from Doppler curves, stitched phases, or both.

Prints CSV, with a row for each solution and the likeliest first. major_m and minor_m are the half
axes of the 95 % ellipse, and azimuth_deg is the direction of the first.
"""

import argparse
import logging
import sys

from ...formats.table import TableWriter
from ...orbit import Fix, locate
from .. import options

_DECIMALS = (7, 7, 1, 1, 1, 1, 4)
_SURE = 0.98

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="what track reads, or what stitch prints")
    add("--tle", metavar="CATALOGUE", help="TLE or OMM; a link, or a file's name, picks from it")
    add("--sat", default="", metavar="NAME_OR_NUMBER", help="the satellite of every row")
    add("--carrier", type=options.radio_hertz, metavar="HZ", help="for shifts and for phases")
    add("--height", type=options.number, metavar="M", help="above WGS 84; default: it is fitted")
    add("--start", type=options.time, default=0.0, metavar="T", help="what the times count from")
    add("--plot", metavar="FILE", help="draw the place and the residuals too")


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot], [*args.files, args.tle])
    told = {"carrier_hz": args.carrier, "height_m": args.height, "start_s": args.start}
    fixes = locate(args.files, args.tle, sat=args.sat, plot=args.plot, **told)
    writer = TableWriter(sys.stdout, Fix._fields)
    for fix in fixes:
        cells = (f"{value:.{decimals}f}" for value, decimals in zip(fix, _DECIMALS, strict=True))
        writer.write(dict(zip(Fix._fields, cells, strict=True)))
    if fixes[0].probability < _SURE:
        log.warning("these passes do not tell the places apart: one on another track would")
