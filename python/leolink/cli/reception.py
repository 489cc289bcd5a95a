"""The options that `decode` and `listen` share."""

import argparse
from pathlib import Path

from ..afsk import Modem
from ..station.reception import Reception
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object a line")
    add("--kiss-file", type=Path, metavar="FILE", help="append the frames, with time stamps")
    add("--no-repair", action="store_true", help="hold only the likeliest path against the FCS")
    options.add_recording(parser)
    add = parser.add_argument_group("tuning").add_argument
    add("--frequency", type=options.radio_hertz, metavar="HZ", help="what the satellite sends on")
    add("--centre", type=options.radio_hertz, metavar="HZ", help="the middle of the IQ band")
    add("--offset", type=options.hertz, metavar="HZ", help="the carrier in that band, to 12 kHz")
    add("--start", type=options.time, metavar="T", help="the time of the first sample")
    options.add_modem(parser)
    options.add_orbit(parser, required=False)


def reception_from(args: argparse.Namespace) -> Reception:
    return Reception(
        Modem(args.baud, args.mark, args.space),
        direct_fsk=args.modulation == "fsk",
        offset_hz=args.offset,
        frequency_hz=args.frequency,
        link=options.elements_from(args) if options.has_orbit(args) else None,
        repair=not args.no_repair,
    )
