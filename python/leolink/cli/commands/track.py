"""Track range, Doppler, clock and carrier phase through outliers.

Reads CSV, strf's .dat, or the output of `decode --json`, and prints a row for each row read.
The noise levels are the TASD paper's, except on a ground pass, where they come from the data.
"""

import argparse
import logging
import sys
from functools import partial
from itertools import chain
from pathlib import Path

from ...channel import Oscillator
from ...checks import check_range
from ...formats.measurements import MeasurementFile
from ...formats.table import Row
from ...orbit import Link
from ...tracking import Model, Tracker
from ...tracking.model import METHODS
from ...tracking.picture import Picture
from ...tracking.summary import Summary
from ...tracking.table import carrier_of, dated, track_rows, up_to_first_doppler
from ...tracking.tracker import NOISE_CHOICES
from .. import options
from ..track_output import FORMATS, open_output

_LEVELS = {
    "--interval": ("interval_s", "S", "the coherent interval of one Doppler measurement"),
    "--doppler-sigma": ("doppler_sigma_mps", "M/S", "where a row states none"),
    "--range-sigma": ("range_sigma_m", "M", "where a row states none"),
    "--linewidth": ("linewidth_hz", "HZ", "of the carrier's phase noise"),
    "--acceleration": ("acceleration_sigma_mps2", "M/S^2", "the random acceleration"),
}

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="measurements, or - for standard input")
    add(
        "--carrier",
        type=options.radio_hertz,
        metavar="HZ",
        help="the nominal frequency; default: from frequency_hz, or 26G for doppler_mps",
    )
    add("--method", choices=METHODS, default="robust", help="robust, or one of the paper's")
    add("--lag", type=int, default=0, metavar="N", help="smooth each row with the next N")
    add("--start", type=options.time, default=0.0, metavar="T", help="what the times count from")
    add("--output-format", choices=FORMATS, default="csv", help="doppler is gr-satellites' file")
    add("--site", type=int, metavar="N", help="the site number in strf output")
    add("--plot", metavar="FILE", help="draw the track too")
    options.add_orbit(parser, required=False)
    add = parser.add_argument_group("noise").add_argument
    add(
        "--noise",
        choices=NOISE_CHOICES,
        default="auto",
        help="fixed at the levels below, or learned from the data; auto learns on a ground pass",
    )
    for flag, (field, unit, text) in _LEVELS.items():
        text = f"{text}; default: {getattr(Model, field):g}"
        add(flag, dest=field, type=options.number, metavar=unit, help=text)
    for name in "h0", "hm2":
        default = getattr(Model.oscillator, name)
        text = f"of the clock; default: {default:g}"
        add(f"--{name}", type=options.number, default=default, metavar="X", help=text)


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot], [args.file, args.tle])
    check_range("--site", args.site or 0, 0)
    source = MeasurementFile(args.file)
    rows = dated(source, args.start)
    head = up_to_first_doppler(rows)
    model = _model(args, head[-1] if head else None)
    link = None
    if head and options.has_orbit(args):
        if head[0].values["time_s"] < 1e8:
            raise ValueError(f"{head[0].place}: an orbit needs Unix times, or --start")
        link = options.link_from(args, head[0].values["time_s"])
    new = partial(_new_tracker, args, model, link)
    new()  # so that bad options are refused before anything is printed

    summary, picture = Summary(model), Picture(model)
    output = open_output(args, source, model, link)
    try:
        for tracked in track_rows(chain(head, rows), model.carrier_hz, new):
            output.write(tracked)
            summary.add(tracked)
            if args.plot:
                picture.add(tracked)
            if args.file == "-":
                sys.stdout.flush()
    finally:
        output.close()
    summary.log()
    if args.plot:
        picture.save(args.plot, Path(source.name).name)


def _model(args: argparse.Namespace, row: Row | None) -> Model:
    carrier_hz = args.carrier or (carrier_of(row) if row else None)
    if carrier_hz is None and args.station and row and "doppler_mps" in row.values:
        log.warning("without --carrier, the noise levels and frequencies are those of 26 GHz")
    given = {field: getattr(args, field) for field, _, _ in _LEVELS.values()}
    return Model(
        carrier_hz or Model.carrier_hz,
        oscillator=Oscillator(args.h0, args.hm2),
        **{field: value for field, value in given.items() if value is not None},
    )


def _new_tracker(args: argparse.Namespace, model: Model, link: Link | None) -> Tracker:
    noise = args.noise
    stated = args.doppler_sigma_mps, args.linewidth_hz, args.acceleration_sigma_mps2
    if noise == "auto" and any(level is not None for level in stated):
        noise = "fixed"
    return Tracker(model, args.method, link, noise=noise, lag=args.lag)
