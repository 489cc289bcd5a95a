"""The options that `decode` and `listen` share."""

import argparse
import logging
from pathlib import Path

from ..decoding.reception import Reception, reception_for
from . import options

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object a line")
    add("--hex", action="store_true", help="print each frame as a hex dump")
    add("--timestamps", action="store_true", help="begin each frame with its time")
    add("--telemetry", action="store_true", help="give each frame's fields; needs --satyaml")
    add("--kiss-file", type=Path, metavar="FILE", help="append the frames, with time stamps")
    add("--no-repair", action="store_true", help="check only the likeliest path against the FCS")
    add("--verbose", action="store_true", help="tell of each burst that gives no frame")
    add(
        "--satyaml",
        default="",
        metavar="NAME_NUMBER_OR_FILE",
        help="use the modems and framings that gr-satellites lists for this satellite",
    )
    options.add_recording(parser)
    add = parser.add_argument_group("tuning").add_argument
    add("--frequency", type=options.radio_hertz, metavar="HZ", help="what the satellite sends on")
    add("--centre", type=options.radio_hertz, metavar="HZ", help="the middle of the IQ band")
    add("--offset", type=options.hertz, metavar="HZ", help="where the carrier is in that band")
    add(
        "--search",
        type=options.positive_hertz,
        metavar="HZ",
        help="how far from there carriers are sought, either way (default: 12k)",
    )
    add("--ppm", type=options.number, default=0.0, help="how fast the radio's crystal runs")
    add("--swap-iq", action="store_true", help="for a radio that gives Q first")
    add("--start", type=options.time, metavar="T", help="the time of the first sample")
    options.add_modem(parser, can_find=True)
    options.add_orbit(parser, required=False)


def reception_from(args: argparse.Namespace) -> Reception:
    reception = reception_for(
        modulation=args.modulation,
        baud=args.baud,
        framing=args.framing,
        mark_hz=args.mark,
        space_hz=args.space,
        **{key: getattr(args, key) for key in ("tle", "sat", "station", "peer")},
        offset_hz=args.offset,
        frequency_hz=args.frequency,
        repair=not args.no_repair,
        search_hz=args.search or Reception.search_hz,
        satyaml=args.satyaml,
        ppm=args.ppm,
        verbose=args.verbose,
        telemetry=args.telemetry,
    )
    if args.satyaml:  # read here, so that a fault is told once and workers need no file
        log.info("listening for %s", "; ".join(one.name for one in reception.transmitters))
    return reception
