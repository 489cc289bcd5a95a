"""Estimate a clock's bias and drift from GNSS and PTP measurements.

FILE is CSV with time_s and the measured biases gnss_s and ptp_s; an empty cell is no measurement.
PTP may instead be the four stamps ptp_t1_s to ptp_t4_s. With an orbit, those are corrected for
the motion of the clock on --sat and of the master at --station or on --peer. FILE may also be a
u-blox log with NAV-CLOCK, the output of ptp4l -m, or one column of phases in seconds.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ...channel.oscillator import Oscillator
from ...formats.clock_measurements import ClockMeasurements
from ...formats.table import LINK, Block, TableWriter
from ...timing import ClockModel, fit_clock_model
from ...timing.clock_filter import METHODS
from ...timing.series import CLOCK_COLUMNS, ClockSeries
from ...timing.tables import filter_blocks, gnss_record
from .. import options

_NOISE = {  # in the order of the model's fields
    "--h0": ("X", "the clock's white frequency noise"),
    "--hm2": ("X", "its random-walk frequency noise"),
    "--gnss-sigma": ("S", "white noise of GNSS"),
    "--ptp-sigma": ("S", "white noise of PTP"),
    "--gnss-wander": ("S", "rms of a GNSS error that wanders"),
    "--gnss-wander-time": ("S", "the correlation time of that"),
    "--gnss-slow": ("S", "rms of each of its errors of minutes, hours and days"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="may be gzipped; - is standard input")
    add("--method", choices=METHODS, default=METHODS[0], help="default: %(default)s")
    add("--fit", action="store_true", help="only print the noise options that fit this record")
    add("--plot", metavar="FILE", help="draw the estimate and the Allan deviation too")
    add("--interval", type=options.positive, metavar="S", help="of a column of phases; default: 1")
    for source in "GNSS", "PTP":
        text = f"how much {source} reads too high, as by a cable's delay"
        add(f"--{source.lower()}-offset", type=_offset, default=0.0, metavar="S|learn", help=text)

    add = parser.add_argument_group("noise (learnt if none is given)").add_argument
    for (flag, (metavar, meaning)), paper in zip(
        _NOISE.items(), _levels(ClockModel()), strict=True
    ):
        add(flag, type=options.number, metavar=metavar, help=f"{meaning}; the paper's: {paper:.3g}")
    add("--learn", action="store_true", help="take those that are given only as a start")
    options.add_orbit(parser, required=False)


def _offset(text: str) -> float | None:
    return None if text == "learn" else options.number(text)


def _levels(model: ClockModel) -> list[float]:
    return [
        *(model.oscillator.h0, model.oscillator.hm2, model.gnss_sigma_s, model.ptp_sigma_s),
        *(model.gnss_wander_s, model.gnss_wander_time_s, model.gnss_slow_s),
    ]


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot], [args.file, args.tle])
    given = [getattr(args, flag[2:].replace("-", "_")) for flag in _NOISE]
    pairs = zip(given, _levels(ClockModel()), strict=True)
    h0, hm2, *rest = (paper if level is None else level for level, paper in pairs)
    model = ClockModel(Oscillator(h0, hm2), *rest)
    model = replace(model, gnss_offset_s=args.gnss_offset, ptp_offset_s=args.ptp_offset)
    learn = args.learn or given.count(None) == len(given)
    series = ClockSeries(model, args.method, learn=learn)
    source = ClockMeasurements(args.file, args.interval, needs_stamps=options.has_orbit(args))
    if args.fit:
        _fit(args, source, model)
        return

    writer = TableWriter(sys.stdout, [*CLOCK_COLUMNS, *[LINK] * source.has_link])
    kept = []
    for columns in filter_blocks(_with_orbit(args, source.blocks(), series), series):
        writer.write_block(columns)
        kept += [columns] * bool(args.plot)
    if args.plot:
        from ...timing.pictures import plot_clock

        plot_clock(args.plot, model, kept)


def _with_orbit(
    args: argparse.Namespace, blocks: Iterator[Block], series: ClockSeries
) -> Iterator[Block]:
    """Gives the series the elements that are nearest to the first time."""
    if not (options.has_orbit(args) and (first := next(blocks, None))):
        return blocks
    if math.isfinite(time_s := float(first.values["time_s"][0])):
        series.ptp_link = options.link_from(args, time_s)
    return chain([first], blocks)


def _fit(args: argparse.Namespace, source: ClockMeasurements, prior: ClockModel) -> None:
    time_s, gnss_s = gnss_record(source.blocks())
    try:
        model = fit_clock_model(time_s, gnss_s, prior)
    except ValueError as error:
        raise ValueError(f"{source.name}: {error}") from None
    print(*(f"{flag} {value:.3g}" for flag, value in zip(_NOISE, _levels(model), strict=True)))
    if args.plot:
        from ...timing.pictures import plot_fit

        plot_fit(args.plot, model, time_s, gnss_s)
