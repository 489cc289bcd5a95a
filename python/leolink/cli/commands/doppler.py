"""Measure the Doppler curves in an IQ recording, with no frames and no orbit.

Prints CSV, which track, identify, fit and locate read. Each satellite is a link. Steady signals
are left out.
"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np

from ...doppler import measure_doppler
from ...formats import sigmf
from ...formats.recording import open_recording
from ...formats.table import LINK, TableWriter
from .. import options
from ..messages import counted

_DECIMALS = {"time_s": 4, "carrier_offset_hz": 2, "doppler_sigma_hz": 2, "frequency_hz": 2}

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="RECORDING", help="IQ, or - for a pipe")
    parser.add_argument("--plot", metavar="FILE", help="draw the points on the waterfall")
    options.add_recording(parser)
    add = parser.add_argument_group("tuning").add_argument
    add("--frequency", type=options.radio_hertz, metavar="HZ", help="what the satellite sends on")
    add("--centre", type=options.radio_hertz, metavar="HZ", help="the middle of the IQ band")
    add("--offset", type=options.hertz, metavar="HZ", help="where the carrier is in that band")
    text = "how far from there to look (default: 40k and the Doppler; with no carrier, everywhere)"
    add("--search", type=options.positive_hertz, metavar="HZ", help=text)
    add("--ppm", type=options.number, default=0.0, help="how fast the radio's crystal runs")
    add("--swap-iq", action="store_true", help="for a radio that gives Q first")
    add("--start", type=options.time, metavar="T", help="the time of the first sample")


def run(args: argparse.Namespace) -> None:
    options.check_outputs(
        [args.plot], sigmf.pair(args.file) if sigmf.is_sigmf(args.file) else [args.file]
    )
    told = {"format": args.format, "rate": args.rate, "iq": args.iq, "swap_iq": args.swap_iq}
    with open_recording(args.file, centre_hz=args.centre, start_s=args.start, **told) as recording:
        where = {"frequency_hz": args.frequency, "offset_hz": args.offset, "search_hz": args.search}
        links = measure_doppler(recording, ppm=args.ppm, plot=args.plot, **where)

    names = [name for name, columns in links.items() for _ in columns["time_s"]]
    tuned = ["frequency_hz"] * any("frequency_hz" in columns for columns in links.values())
    writer = TableWriter(sys.stdout, [*list(_DECIMALS)[:3], LINK, *tuned])
    if not links:
        log.warning("%s: no signal in it moves as a satellite's does", recording.name)
        return
    table = {
        key: np.concatenate([columns[key] for columns in links.values()]).round(_DECIMALS[key])
        for key in next(iter(links.values()))
    }
    order = np.argsort(table["time_s"], kind="stable")
    writer.write_block(
        {key: table[key][order] for key in table} | {LINK: [names[k] for k in order]}
    )
    for name, columns in links.items():
        log.info(
            "link %s: %s over %.0f s, from %+.0f to %+.0f Hz",
            *(name, counted(len(columns["time_s"]), "point"), np.ptp(columns["time_s"])),
            *columns["carrier_offset_hz"][[0, -1]],
        )
