"""Form a robust time scale from an ensemble of clocks.

FILE is a RINEX clock or SP3 file, or CSV with time_s and a column for each clock, in seconds
against any common reference; an empty cell is no reading. The time scale is printed against that
reference. FILE may also be a table of links, with time_s, clock, other, offset_s (the first less
the second) and optionally sigma_s. Each clock is then printed against the time scale.
"""

import argparse
import sys
from contextlib import ExitStack

from ...formats.clock_readings import ClockReadings
from ...formats.files import create_text
from ...formats.table import LINK, TableWriter
from ...timing.link_series import OFFSET_COLUMNS, RESIDUAL_COLUMNS, LinkSeries, link_epochs
from ...timing.series import SCALE_COLUMNS, ScaleSeries
from ...timing.tables import WEIGHT_COLUMNS, scale_blocks, weight_columns
from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="may be .gz or .Z; - is standard input")
    add("--nu", type=options.positive, help="Student-t degrees of freedom; default: estimated")
    add("--weights", metavar="FILE", help="write each clock's weights and anomalies here, as CSV")
    add("--residuals", metavar="FILE", help="of a table of links: write each one's here, as CSV")
    add("--plot", metavar="FILE", help="draw the Allan deviations and the weights too")


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot, args.weights, args.residuals], [args.file])
    series, readings = ScaleSeries(args.nu), ClockReadings(args.file)
    if readings.has_pairs:
        _run_links(args, readings)
        return
    if args.residuals:
        raise ValueError("--residuals is for a table of links, with clock, other and offset_s")
    link_column = [LINK] * readings.has_link
    plot = weights = None
    if args.plot:
        from ...timing.pictures import ScalePlot

        plot = ScalePlot()
    with ExitStack() as stack:
        if args.weights:
            file = stack.enter_context(create_text(args.weights))
            weights = TableWriter(file, [*WEIGHT_COLUMNS, *link_column])
        writer = TableWriter(sys.stdout, [*SCALE_COLUMNS, *link_column])
        for columns, details in scale_blocks(readings.blocks(), series):
            writer.write_block(columns)
            if weights:
                weights.write_block(weight_columns(details))
            if plot:
                plot.add(details)
    if plot:
        plot.save(args.plot)


def _run_links(args: argparse.Namespace, readings: ClockReadings) -> None:
    more = (args.weights, "clock", WEIGHT_COLUMNS), (args.residuals, "link", RESIDUAL_COLUMNS)
    kept = []
    with ExitStack() as stack:
        writers = [("clock", TableWriter(sys.stdout, OFFSET_COLUMNS))]
        for path, kind, columns in more:
            if path:
                writers.append((kind, TableWriter(stack.enter_context(create_text(path)), columns)))
        for epoch in link_epochs(readings.blocks(), LinkSeries(args.nu)):
            for kind, writer in writers:
                writer.write_block(epoch[kind])
            kept += [epoch] * bool(args.plot)
    if kept:
        from ...timing.pictures import plot_links

        plot_links(args.plot, kept)
