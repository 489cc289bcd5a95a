"""Form a robust time scale from an ensemble of clocks.

FILE is a RINEX clock file, or CSV with time_s and a column for each clock, in seconds against any
common reference; an empty cell is no reading. The time scale is printed against that reference.
"""

import argparse
import logging
import sys
from collections import Counter
from contextlib import ExitStack
from itertools import compress

from ...formats.clock_readings import ClockReadings
from ...formats.files import create_text
from ...formats.table import LINK, TableWriter
from ...timing.series import SCALE_COLUMNS, ScaleSeries
from ...timing.time_scale import Epoch
from .. import options

_WEIGHT_COLUMNS = ("time_s", "clock", "weight", "scale_s", "anomaly")
_NAMED_IN_SUMMARY = 5

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="may be gzipped; - is standard input")
    add("--nu", type=options.positive, help="Student-t degrees of freedom; default: estimated")
    add("--weights", metavar="FILE", help="write each clock's weights and anomalies here, as CSV")
    add("--plot", metavar="FILE", help="draw the Allan deviations and the weights too")


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot, args.weights], [args.file])
    series, readings = ScaleSeries(args.nu), ClockReadings(args.file)
    link_column = [LINK] * readings.has_link
    anomalies: Counter[str] = Counter()
    epochs = lonely = 0
    plot = weights = None
    if args.plot:
        from ..timing_plots import ScalePlot

        plot = ScalePlot()
    with ExitStack() as stack:
        if args.weights:
            file = stack.enter_context(create_text(args.weights))
            weights = TableWriter(file, [*_WEIGHT_COLUMNS, *link_column])
        writer = TableWriter(sys.stdout, [*SCALE_COLUMNS, *link_column])
        for row in readings:
            try:
                estimate, epoch = series.take(row.link, row.values)
            except ValueError as error:
                raise ValueError(f"{row.place}: {error}") from None
            writer.write({**estimate, LINK: row.link})
            epochs += 1
            lonely += estimate["clocks"] == 1
            if estimate["anomalies"]:
                anomalies.update(compress(epoch.names, epoch.anomalies))
            if args.file == "-":
                sys.stdout.flush()
            if weights:
                _write_weights(weights, estimate["time_s"], row.link, epoch)
            if plot:
                plot.add(row, epoch)
    worst = ", ".join(f"{name} {count}" for name, count in anomalies.most_common(_NAMED_IN_SUMMARY))
    log.info("%d epochs, %d anomalies%s", epochs, anomalies.total(), worst and f" (most: {worst})")
    if lonely > epochs / 2:
        log.warning("most rows have one clock only, and it takes two in a row to compare them")
    if plot:
        plot.save(args.plot)


def _write_weights(writer: TableWriter, time_s: float, link: str, epoch: Epoch) -> None:
    arrays = epoch.weights, epoch.scales_s, epoch.anomalies.astype(int)
    for cells in zip(epoch.names, *(array.tolist() for array in arrays), strict=True):
        writer.write(dict(zip((*_WEIGHT_COLUMNS, LINK), (time_s, *cells, link), strict=True)))
