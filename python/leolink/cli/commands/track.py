"""Track range, Doppler, clock and carrier phase through outliers.

Reads CSV, strf's .dat, or the output of `decode --json`, and prints a row for each row read.
The noise levels are the TASD paper's, except on a ground pass, where they come from the data.
"""

import argparse
from pathlib import Path

from ...channel import Oscillator
from ...checks import check_range
from ...tracking import Model, TrackedFile
from ...tracking.model import METHODS
from ...tracking.picture import Picture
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
    add("--site", type=int, metavar="N", help="of strf output; default: $ST_COSPAR")
    add("--plot", metavar="FILE", help="draw the track too")
    add("--sites", metavar="FILE", help="strf's sites.txt, in place of --station")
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
    options.check_outputs([args.plot], [args.file, args.tle, args.sites])
    check_range("--site", args.site or 0, 0)
    given = {field: getattr(args, field) for field, _, _ in _LEVELS.values()}
    levels = {field: value for field, value in given.items() if value is not None}
    fixed = args.noise == "auto" and levels.keys() - {"interval_s", "range_sigma_m"}
    file = TrackedFile(
        args.file,
        Model(oscillator=Oscillator(args.h0, args.hm2), **levels),
        args.method,
        carrier_hz=args.carrier,
        start_s=args.start,
        tle=args.tle,
        sat=args.sat,
        receiver=args.station or args.peer,
        sites=args.sites,
        noise="fixed" if fixed else args.noise,
        lag=args.lag,
    )
    output, picture = open_output(file, args.output_format, args.site), Picture(file.model)
    try:
        for tracked in file:
            output.write(tracked)
            if args.plot:
                picture.add(tracked)
    finally:
        output.close()
    file.summary.log()
    if args.plot:
        picture.save(args.plot, Path(file.source.name).name, phase=not file.summary.learned)
