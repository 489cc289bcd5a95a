"""The options that `decode` and `listen` share."""

import argparse
from pathlib import Path

from ..afsk import Modem
from ..formats.recording import Recording
from ..station.decoder import Reception
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object a line")
    add("--kiss-file", type=Path, metavar="FILE", help="append the frames, with time stamps")
    add("--no-repair", action="store_true", help="hold only the likeliest path against the FCS")
    options.add_recording(parser)
    add = parser.add_argument_group("tuning").add_argument
    add(
        "--frequency", type=options.positive_hertz, metavar="HZ", help="what the satellite sends on"
    )
    add("--centre", type=options.positive_hertz, metavar="HZ", help="the middle of the IQ band")
    add("--offset", type=options.hertz, metavar="HZ", help="the carrier in that band, to 12 kHz")
    add("--start", type=options.time, metavar="T", help="the time of the first sample")
    options.add_modem(parser)
    options.add_orbit(parser, required=False)


def reception_for(args: argparse.Namespace, source: Recording, gliding: bool = False) -> Reception:
    """Also puts the start and the tuning that the user gave into `source`."""
    source.centre_hz = args.centre or source.centre_hz
    if args.start is not None:
        shift_s = args.start - (source.start_s or args.start)
        source.changes = [
            c._replace(time_s=c.time_s and c.time_s + shift_s) for c in source.changes
        ]
        source.start_s = args.start
    link = None
    if options.has_orbit(args):
        if source.start_s is None:
            raise ValueError(f"{source.name} does not say when it starts: give --start")
        link = options.link_from(args, source.start_s)
    modem = Modem(args.baud, args.mark, args.space)
    fsk, repair = args.modulation == "fsk", not args.no_repair
    return Reception(modem, fsk, args.offset, args.frequency, link, repair, gliding)
