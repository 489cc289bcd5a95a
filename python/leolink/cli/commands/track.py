"""Track range, Doppler, clock and carrier phase through outliers.

Reads CSV, strf's .dat, or the output of `decode --json`, and prints a row for each row read.
The noise levels are the TASD paper's, except on a ground pass, where they come from the data.
"""

import argparse
import logging
import math
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from ...channel import Oscillator
from ...checks import check_range
from ...formats.measurements import MeasurementFile
from ...formats.table import Row
from ...orbit import Link
from ...tracking import Estimate, Measurement, Model, Tracker
from ...tracking.model import METHODS
from ...tracking.tracker import NOISE_CHOICES
from .. import options
from ..track import Tracked
from ..track.output import FORMATS, open_output
from ..track.picture import Picture
from ..track.summary import Summary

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
    rows = _dated(source, args.start)
    head = _up_to_first_doppler(rows)
    model = _model(args, head[-1] if head else None)
    link = None
    if head and options.has_orbit(args):
        link = _link(args, head[0])
    _new_tracker(args, model, link)  # so that bad options are refused before anything is printed

    summary, picture = Summary(model), Picture(model)
    output = open_output(args, source, model, link)
    try:
        for tracked in _track(chain(head, rows), args, model, link):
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


def _dated(rows: Iterable[Row], start_s: float) -> Iterator[Row]:
    for row in rows:
        if not math.isfinite(row.values["time_s"]):
            raise ValueError(f"{row.place}: there is no time_s")
        if start_s and row.values["time_s"] > 1e9:
            raise ValueError(f"{row.place}: the time is a date already, so leave out --start")
        row.values["time_s"] += start_s
        yield row


def _up_to_first_doppler(rows: Iterator[Row]) -> list[Row]:
    """Read on until a row shows the carrier, or that none is needed."""
    head = []
    for row in rows:
        head.append(row)
        if "doppler_mps" in row.values or _has(row, "doppler_hz", "frequency_hz"):
            break
        if _has(row, "range_m") and not row.values.keys() & {"doppler_hz", "frequency_hz"}:
            break
    return head


def _has(row: Row, *columns: str) -> bool:
    return any(math.isfinite(row.values.get(column, math.nan)) for column in columns)


def _model(args: argparse.Namespace, row: Row | None) -> Model:
    carrier_hz = args.carrier
    if carrier_hz is None and row and _has(row, "doppler_hz", "frequency_hz"):
        frequency_hz = row.values.get("frequency_hz", math.nan)
        if not frequency_hz > 1e6:
            unit = (
                "" if _has(row, "doppler_hz") else f"; if {frequency_hz:g} is in MHz, give it in Hz"
            )
            raise ValueError(f"{row.place}: Doppler in Hz needs --carrier{unit}")
        if _has(row, "doppler_hz"):
            carrier_hz = round(frequency_hz - row.values["doppler_hz"])
        else:
            carrier_hz = round(frequency_hz, -3)
        log.info("Doppler is counted from %.0f Hz; --carrier sets another frequency", carrier_hz)
    if carrier_hz is None and args.station and row and _has(row, "doppler_mps"):
        log.warning("without --carrier, the noise levels and frequencies are those of 26 GHz")
    given = {field: getattr(args, field) for field, _, _ in _LEVELS.values()}
    return Model(
        carrier_hz or Model.carrier_hz,
        oscillator=Oscillator(args.h0, args.hm2),
        **{field: value for field, value in given.items() if value is not None},
    )


def _link(args: argparse.Namespace, first: Row) -> Link:
    if first.values["time_s"] < 1e8:
        raise ValueError(f"{first.place}: an orbit needs Unix times, or --start")
    return options.link_from(args, first.values["time_s"])


def _new_tracker(args: argparse.Namespace, model: Model, link: Link | None) -> Tracker:
    noise = args.noise
    stated = args.doppler_sigma_mps, args.linewidth_hz, args.acceleration_sigma_mps2
    if noise == "auto" and any(level is not None for level in stated):
        noise = "fixed"
    return Tracker(model, args.method, link, noise=noise, lag=args.lag)


def _check_band(row: Row, carrier_hz: float) -> None:
    frequency_hz = row.values.get("frequency_hz", math.nan)
    if frequency_hz > 1e6 and abs(frequency_hz / carrier_hz - 1) > 0.01:
        log.warning(
            "%s: %.0f Hz is far from the carrier, %.0f Hz: track each band by itself",
            *(row.place, frequency_hz, carrier_hz),
        )


def _track(
    rows: Iterable[Row], args: argparse.Namespace, model: Model, link: Link | None
) -> Iterator[Tracked]:
    """Each row with its estimate, in the order of the rows. A bad row ends them as EOF would."""
    links: dict[str, tuple[Tracker, deque[Estimate]]] = {}
    waiting: deque[tuple[Row, Measurement]] = deque()

    def ready() -> Iterator[Tracked]:
        while waiting:
            tracker, estimates = links[waiting[0][0].link]
            if not estimates:
                return
            yield Tracked(*waiting.popleft(), estimates.popleft(), tracker.learns)

    fault = None
    try:
        for row in rows:
            if row.link not in links:
                links[row.link] = _new_tracker(args, model, link), deque()
                _check_band(row, model.carrier_hz)
            tracker, estimates = links[row.link]
            measurement = Measurement.from_record(row.values, model.carrier_hz)
            try:
                estimates += tracker.update(measurement)
            except ValueError as error:
                raise ValueError(f"{row.place}: {error}") from None
            waiting.append((row, measurement))
            yield from ready()
    except (ValueError, OSError, KeyboardInterrupt) as error:
        fault = error
    for tracker, estimates in links.values():
        estimates += tracker.finish()
    yield from ready()
    if fault:
        raise fault
