"""Print elevation, range, delay and Doppler against time, as CSV."""

import argparse
import sys

import numpy as np

from ...arrays import Floats
from ...checks import check_range
from ...formats.table import TableWriter
from ...orbit import Link
from .. import options

_ROWS_AT_ONCE = 4096
_PLOTTED = {
    "elevation_deg": "Elevation, deg",
    "range_m": "Range, m",
    "doppler_hz": "Doppler, Hz",
    "doppler_rate_hz_per_s": "Doppler rate, Hz/s",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_orbit(parser, required=True)
    add = parser.add_argument
    add("--start", type=options.time, required=True, metavar="T", help="ISO 8601")
    add("--duration", type=options.number, required=True, metavar="S")
    add("--step", type=options.positive, default=1.0, metavar="S", help="default: 1")
    add("--frequency", type=options.radio_hertz, required=True, metavar="HZ")
    add("--plot", metavar="FILE", help="draw the curves too")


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
        for row in np.column_stack(list(columns.values())).tolist():
            writer.write(dict(zip(columns, row, strict=True)))
    if args.plot:
        _plot(link, args)


def _columns(link: Link, args: argparse.Namespace, offset_s: Floats) -> dict[str, Floats]:
    track = link.track(args.start, offset_s)
    return {
        "time_s": (args.start + offset_s).round(6),
        "elevation_deg": track.elevation_deg.round(4),
        "range_m": track.range_m.round(3),
        "doppler_hz": track.doppler_hz(args.frequency).round(4),
        "doppler_rate_hz_per_s": track.doppler_rate_hz_per_s(args.frequency).round(4),
        "delay_s": track.delay_s.round(12),
        "azimuth_deg": track.azimuth_deg.round(4),
    }


def _plot(link: Link, args: argparse.Namespace) -> None:
    from ...formats.times import format_time
    from ...plotting import figure

    offset_s = np.linspace(0, args.duration, 1000)
    columns = _columns(link, args, offset_s)
    with figure(args.plot, 8, 8) as canvas:
        axes = canvas.subplots(len(_PLOTTED), sharex=True)
        for axis, (column, label) in zip(axes, _PLOTTED.items(), strict=True):
            axis.plot(offset_s, columns[column])
            axis.set_ylabel(label)
        axes[0].set_title(f"{link.transmitter} at {args.frequency / 1e6:g} MHz")
        axes[-1].set_xlabel(f"Seconds after {format_time(args.start)}")
