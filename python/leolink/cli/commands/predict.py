"""Print elevation, range, delay and Doppler against time, as CSV; with --eirp, the budget too."""

import argparse
import sys

import numpy as np

from ...arrays import Floats
from ...checks import check_range
from ...formats.table import TableWriter
from ...orbit import Link
from .. import budget, options

_ROWS_AT_ONCE = 4096
_PLOTTED = {
    "elevation_deg": "Elevation, deg",
    "range_m": "Range, m",
    "doppler_hz": "Doppler, Hz",
    "doppler_rate_hz_per_s": "Doppler rate, Hz/s",
    "cn0_dbhz": "C/N0, dB-Hz",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_orbit(parser, required=True)
    add = parser.add_argument
    add("--start", type=options.time, required=True, metavar="T", help="ISO 8601")
    add("--duration", type=options.number, required=True, metavar="S")
    add("--step", type=options.positive, default=1.0, metavar="S", help="default: 1")
    add("--frequency", type=options.radio_hertz, required=True, metavar="HZ")
    add("--plot", metavar="FILE", help="draw the curves too")
    add("--eirp", type=options.number, metavar="DBW", help="print a link budget too")
    budget.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    check_range("--duration", args.duration, 0, 366 * 86_400)
    options.check_outputs([args.plot], [args.tle])
    link = options.link_from(args, args.start)
    link.check_usable(args.start + args.duration)
    rows = int(args.duration / args.step + 1e-9) + 1
    writer = None
    for first in range(0, rows, _ROWS_AT_ONCE):
        columns = _columns(
            link, args, np.arange(first, min(first + _ROWS_AT_ONCE, rows)) * args.step
        )
        writer = writer or TableWriter(sys.stdout, list(columns))
        writer.write_block(columns)
    if args.plot:
        _plot(link, args)


def _columns(link: Link, args: argparse.Namespace, offset_s: Floats) -> dict[str, Floats]:
    track = link.track(args.start, offset_s)
    columns = {
        "time_s": (args.start + offset_s).round(6),
        "elevation_deg": track.elevation_deg.round(4),
        "range_m": track.range_m.round(3),
        "doppler_hz": track.doppler_hz(args.frequency).round(4),
        "doppler_rate_hz_per_s": track.doppler_rate_hz_per_s(args.frequency).round(4),
        "delay_s": track.delay_s.round(12),
        "azimuth_deg": track.azimuth_deg.round(4),
    }
    if chosen := budget.from_arguments(args):
        seen = link.geometry(args.start, offset_s)
        terms = chosen.terms(args.frequency, track.range_m, track.elevation_deg, link.station)
        for name, values in terms.items():  # empty while the Earth is in the way
            columns[name] = np.where(seen.elevation_deg < seen.horizon_deg, np.nan, values.round(3))
    return columns


def _plot(link: Link, args: argparse.Namespace) -> None:
    from ...formats.times import format_time
    from ...plotting import figure

    offset_s = np.linspace(0, args.duration, 1000)
    columns = _columns(link, args, offset_s)
    plotted = {column: label for column, label in _PLOTTED.items() if column in columns}
    with figure(args.plot, 8, 2 * len(plotted)) as canvas:
        axes = canvas.subplots(len(plotted), sharex=True)
        for axis, (column, label) in zip(axes, plotted.items(), strict=True):
            axis.plot(offset_s, columns[column])
            axis.set_ylabel(label)
        axes[0].set_title(f"{link.transmitter} at {args.frequency / 1e6:g} MHz")
        axes[-1].set_xlabel(f"Seconds after {format_time(args.start)}")
