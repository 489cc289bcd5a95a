"""List the passes of a satellite over a station."""

import argparse
import json
import logging
import time

from ...formats.times import format_time
from ...orbit import find_passes
from .. import options

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_orbit(parser, required=True)
    add = parser.add_argument
    add("--start", type=options.time, metavar="T", help="ISO 8601 (default: now)")
    add("--hours", type=options.positive, default=24, metavar="H", help="default: 24")
    add("--min-elevation", type=options.number, default=0, metavar="DEG", help="default: 0")
    add("--json", action="store_true", help="print one JSON object a line")


def run(args: argparse.Namespace) -> None:
    start_s = time.time() if args.start is None else args.start
    link = options.link_from(args, start_s)
    link.check_usable(start_s + args.hours * 3600)
    passes = find_passes(link, start_s, args.hours * 3600, args.min_elevation)
    if passes and not args.json:
        print(f"{'rise':22}{'set':22}{'minutes':>7}{'peak':>8}  azimuth")
    for found in passes:
        rise, end = format_time(found.rise_s), format_time(found.set_s)
        rise_deg, set_deg = link.geometry([found.rise_s, found.set_s]).azimuth_deg.tolist()
        if args.json:
            fields = {
                "rise": rise,
                "set": end,
                "max_elevation_deg": round(found.max_elevation_deg, 2),
                "peak": format_time(found.peak_s),
                "rise_azimuth_deg": round(rise_deg, 1),
                "set_azimuth_deg": round(set_deg, 1),
            }
            print(json.dumps(fields))
        else:
            minutes, peak = (found.set_s - found.rise_s) / 60, found.max_elevation_deg
            print(f"{rise:22}{end:22}{minutes:7.1f}{peak:8.1f}  {rise_deg:3.0f} to {set_deg:3.0f}")
    log.info("passes of %s in %g hours: %d", link.transmitter, args.hours, len(passes))
