"""Estimate a clock's bias and drift from GNSS and PTP measurements.

FILE is CSV with time_s and the measured biases gnss_s and ptp_s; an empty cell is no measurement.
PTP may instead be the four stamps ptp_t1_s to ptp_t4_s. With an orbit, those are corrected for
the motion of the clock on --sat and of the master at --station or on --peer.
"""

import argparse
import logging
import math
import sys
from array import array
from collections import defaultdict

import numpy as np

from ...channel.oscillator import Oscillator
from ...formats.table import LINK, Table, TableWriter
from ...timing import ClockModel, fit_clock_model
from ...timing.clock_filter import METHODS
from ...timing.series import CLOCK_COLUMNS, STAMPS, ClockSeries
from .. import options

log = logging.getLogger(__name__)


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
    table = Table(args.file, ["time_s"], ["gnss_s", "ptp_s"], stamps=STAMPS)
    absent = [stamp for stamp in STAMPS if stamp not in table.columns]
    if absent and (len(absent) < len(STAMPS) or options.has_orbit(args)):
        raise ValueError(f"{table.name}: PTP stamps need the columns {', '.join(absent)} too")
    if len(table.columns) < 2:
        raise ValueError(f"{table.name}: there is no column gnss_s or ptp_s")
    if args.fit:
        _fit(args, table, model)
    else:
        _filter(args, table, model)


def _filter(args: argparse.Namespace, table: Table, model: ClockModel) -> None:
    writer = TableWriter(sys.stdout, [*CLOCK_COLUMNS, *[LINK] * table.has_link])
    kept: dict[str, array[float]] = defaultdict(lambda: array("d"))
    series, rows, alarms = None, 0, 0.0
    for row in table:
        try:
            series = series or _series(args, model, row.values["time_s"])
            estimate = series.take(row.link, row.values)
        except ValueError as error:
            raise ValueError(f"{row.place}: {error}") from None
        writer.write({**estimate, LINK: row.link})
        rows, alarms = rows + 1, alarms + estimate["alarm"]
        if args.file == "-":
            sys.stdout.flush()
        if args.plot:
            kept[row.link].extend([row.values.get("gnss_s", math.nan), *estimate.values()])
    log.info("%d rows, with the alarm on in %d", rows, alarms)
    if args.plot:
        from ..timing_plots import plot_clock

        names = ["gnss_s", *CLOCK_COLUMNS]
        tables = {link: np.reshape(values, (-1, len(names))).T for link, values in kept.items()}
        plot_clock(
            args.plot, model, {k: dict(zip(names, v, strict=True)) for k, v in tables.items()}
        )


def _series(args: argparse.Namespace, model: ClockModel, time_s: float) -> ClockSeries:
    if options.has_orbit(args) and math.isfinite(time_s):
        return ClockSeries(model, args.method, options.link_from(args, time_s))
    return ClockSeries(model, args.method)


def _fit(args: argparse.Namespace, table: Table, prior: ClockModel) -> None:
    links, pairs = set(), array("d")
    for row in table:
        links.add(row.link)
        if math.isfinite(row.values["time_s"]):
            pairs.extend([row.values["time_s"], row.values.get("gnss_s", math.nan)])
    if len(links) > 1:
        raise ValueError(f"{table.name}: --fit takes one link, not {len(links)}")
    time_s, gnss_s = np.reshape(pairs, (-1, 2)).T
    try:
        model = fit_clock_model(time_s, gnss_s, prior)
    except ValueError as error:
        raise ValueError(f"{table.name}: {error}") from None
    print(*(f"{flag} {value:.3g}" for flag, value in _as_options(model).items()))
    if args.plot:
        from ..timing_plots import plot_fit

        plot_fit(args.plot, model, time_s, gnss_s)
