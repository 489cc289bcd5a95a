"""Estimate a clock's bias and drift from GNSS and PTP measurements.

FILE is CSV with time_s and the measured biases gnss_s and ptp_s; an empty cell is no measurement.
PTP may instead be the four stamps ptp_t1_s to ptp_t4_s. With an orbit, those are corrected for
the motion of the clock on --sat and of the master at --station or on --peer.
"""

import argparse
import math
import sys
from array import array
from collections import defaultdict

import numpy as np

from ...channel.oscillator import Oscillator
from ...formats.table import LINK, Table, TableWriter
from ...timing import ClockModel, fit_clock_model
from ...timing.clock_filter import METHODS
from ...timing.series import CLOCK_COLUMNS, ClockSeries
from ...timing.tables import filter_table, gnss_record, open_measurements
from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="- is standard input")
    add("--method", choices=METHODS, default=METHODS[0], help="default: %(default)s")
    add("--fit", action="store_true", help="only print the noise options that fit this record")
    add("--plot", metavar="FILE", help="draw the estimate and the Allan deviation too")

    noise = parser.add_argument_group("noise (the defaults are the paper's)")
    meanings = {
        "--h0": ("X", "the clock's white frequency noise"),
        "--hm2": ("X", "its random-walk frequency noise"),
        "--gnss-sigma": ("S", "white noise of GNSS"),
        "--gnss-wander": ("S", "rms of a slow GNSS error"),
        "--gnss-wander-time": ("S", "the correlation time of that"),
        "--ptp-sigma": ("S", "white noise of PTP"),
    }
    for flag, default in _as_options(ClockModel()).items():
        metavar, meaning = meanings[flag]
        text = f"{meaning}; default: {default:.3g}"
        noise.add_argument(flag, type=options.number, default=default, metavar=metavar, help=text)
    options.add_orbit(parser, required=False)


def _as_options(model: ClockModel) -> dict[str, float]:
    return {
        "--h0": model.oscillator.h0,
        "--hm2": model.oscillator.hm2,
        "--gnss-sigma": model.gnss_sigma_s,
        "--gnss-wander": model.gnss_wander_s,
        "--gnss-wander-time": model.gnss_wander_time_s,
        "--ptp-sigma": model.ptp_sigma_s,
    }


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot], [args.file, args.tle])
    model = ClockModel(
        Oscillator(args.h0, args.hm2),
        args.gnss_sigma,
        args.ptp_sigma,
        args.gnss_wander,
        args.gnss_wander_time,
    )
    table = open_measurements(args.file, options.has_orbit(args))
    (_fit if args.fit else _filter)(args, table, model)


def _filter(args: argparse.Namespace, table: Table, model: ClockModel) -> None:
    writer = TableWriter(sys.stdout, [*CLOCK_COLUMNS, *[LINK] * table.has_link])
    kept: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for row, estimate in filter_table(table, lambda time_s: _series(args, model, time_s)):
        writer.write({**estimate, LINK: row.link})
        if args.file == "-":
            sys.stdout.flush()
        if args.plot:
            kept[row.link].extend([row.values.get("gnss_s", math.nan), *estimate.values()])
    if args.plot:
        from ...timing.pictures import plot_clock

        names = ["gnss_s", *CLOCK_COLUMNS]
        tables = {link: np.reshape(values, (-1, len(names))).T for link, values in kept.items()}
        plot_clock(
            args.plot, model, {k: dict(zip(names, v, strict=True)) for k, v in tables.items()}
        )


def _series(args: argparse.Namespace, model: ClockModel, time_s: float) -> ClockSeries:
    moving = options.has_orbit(args) and math.isfinite(time_s)
    return ClockSeries(model, args.method, options.link_from(args, time_s) if moving else None)


def _fit(args: argparse.Namespace, table: Table, prior: ClockModel) -> None:
    time_s, gnss_s = gnss_record(table)
    try:
        model = fit_clock_model(time_s, gnss_s, prior)
    except ValueError as error:
        raise ValueError(f"{table.name}: {error}") from None
    print(*(f"{flag} {value:.3g}" for flag, value in _as_options(model).items()))
    if args.plot:
        from ...timing.pictures import plot_fit

        plot_fit(args.plot, model, time_s, gnss_s)
