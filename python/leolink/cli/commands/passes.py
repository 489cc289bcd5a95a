"""List the passes of a satellite over a station."""

import argparse
import json
import logging
import math
import time

from ...formats.times import format_time
from ...orbit import Link, find_passes
from ...orbit.passes import FOLLOWED_DAYS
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
        rise, rise_deg = _crossing(link, found.rise_s)
        end, set_deg = _crossing(link, found.set_s)
        peak_deg = found.max_elevation_deg
        if args.json:
            fields = {
                "rise": rise,
                "set": end,
                "max_elevation_deg": round(peak_deg, 2),
                "peak": format_time(found.peak_s),
                "rise_azimuth_deg": rise_deg,
                "set_azimuth_deg": set_deg,
                "always_up": not (rise or end),
            }
            print(json.dumps(fields))
        elif rise and end:
            minutes, way = (found.set_s - found.rise_s) / 60, f"{rise_deg:3.0f} to {set_deg:3.0f}"
            print(f"{rise:22}{end:22}{minutes:7.1f}{peak_deg:8.1f}  {way}")
        else:
            times = f"{rise or 'already up':22}{end or 'stays up'}" if rise or end else "always up"
            azimuth_deg = link.geometry(found.peak_s).azimuth_deg[0]
            print(f"{times:51}{peak_deg:8.1f}  {azimuth_deg:3.0f}")
        if not (rise or end):
            text = "%s is always up: it neither rises nor sets within %d days of these hours"
            log.info(text, link.transmitter, FOLLOWED_DAYS)
    log.info("passes of %s in %g hours: %d", link.transmitter, args.hours, len(passes))


def _crossing(link: Link, time_s: float) -> tuple[str | None, float | None]:
    """The time and azimuth of a rise or set, if there is one."""
    if math.isinf(time_s):
        return None, None
    return format_time(time_s), round(float(link.geometry(time_s).azimuth_deg[0]), 1)
