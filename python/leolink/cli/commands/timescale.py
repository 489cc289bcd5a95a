"""Form a robust time scale from an ensemble of clocks.

FILE is a RINEX clock file, or CSV with time_s and a column for each clock, in seconds against any
common reference; an empty cell is no reading. The time scale is printed against that reference.
"""

import argparse
import sys
from contextlib import ExitStack

from ...formats.clock_readings import ClockReadings
from ...formats.files import create_text
from ...formats.table import LINK, TableWriter
from ...timing.series import SCALE_COLUMNS, ScaleSeries
from ...timing.tables import scale_table
from ...timing.time_scale import Epoch
from .. import options

_WEIGHT_COLUMNS = ("time_s", "clock", "weight", "scale_s", "anomaly")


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
    plot = weights = None
    if args.plot:
        from ...timing.pictures import ScalePlot

        plot = ScalePlot()
    with ExitStack() as stack:
        if args.weights:
            file = stack.enter_context(create_text(args.weights))
            weights = TableWriter(file, [*_WEIGHT_COLUMNS, *link_column])
        writer = TableWriter(sys.stdout, [*SCALE_COLUMNS, *link_column])
        for row, estimate, epoch in scale_table(readings, series):
            writer.write({**estimate, LINK: row.link})
            if args.file == "-":
                sys.stdout.flush()
            if weights:
                _write_weights(weights, estimate["time_s"], row.link, epoch)
            if plot:
                plot.add(row, epoch)
    if plot:
        plot.save(args.plot)


def _write_weights(writer: TableWriter, time_s: float, link: str, epoch: Epoch) -> None:
    arrays = epoch.weights, epoch.scales_s, epoch.anomalies.astype(int)
    for cells in zip(epoch.names, *(array.tolist() for array in arrays), strict=True):
        writer.write(dict(zip((*_WEIGHT_COLUMNS, LINK), (time_s, *cells, link), strict=True)))
