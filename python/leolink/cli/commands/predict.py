"""Print elevation, range, delay and Doppler against time, as CSV; with --eirp, the budget too.

With --baud as well, it gives the margin along the pass, and the frames and bytes to be expected.
"""

import argparse
import logging
import sys
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats
from ...channel.margin import FrameCurve, measure_curve, random_frame
from ...checks import check_range
from ...formats.frames import FRAME_BYTES
from ...formats.table import TableWriter
from ...modem import Modulator, Receiver
from ...modem.mode import G3RUH_BAUD, usual_transmitter
from ...orbit import Link
from .. import budget, options

_ROWS_AT_ONCE = 4096
_PLOTTED = {
    "elevation_deg": "Elevation, deg",
    "range_m": "Range, m",
    "doppler_hz": "Doppler, Hz",
    "doppler_rate_hz_per_s": "Doppler rate, Hz/s",
    "cn0_dbhz": "C/N0, dB-Hz",
    "margin_db": "Margin, dB",
}
_USUAL_WIDTH_DB = 0.4  # of a FrameCurve

log = logging.getLogger(__name__)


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
    add = parser.add_argument_group("margin and bytes, with --eirp and --baud").add_argument
    add("--baud", type=options.positive)
    add("--modulation", choices=["afsk", "fsk"], help="default: afsk, and fsk from 4800 baud up")
    add("--frame-bytes", type=int, default=80, metavar="N", help="default: 80")
    add(
        "--gap", type=options.number, default=0.3, metavar="S", help="between bursts (default: 0.3)"
    )
    text = "at which another receiver gets 9 frames in 10; default: measured on this one"
    add("--required-ebn0", type=options.number, metavar="DB", help=text)


def run(args: argparse.Namespace) -> None:
    check_range("--duration", args.duration, 0, 366 * 86_400)
    options.check_outputs([args.plot], [args.tle])
    link = options.link_from(args, args.start)
    link.check_usable(args.start + args.duration)
    rows = int(args.duration / args.step + 1e-9) + 1
    curve, cycle_s = (
        _mode(args) if args.baud or args.modulation or args.required_ebn0 is not None else (None, 0)
    )
    writer = None
    for first in range(0, rows, _ROWS_AT_ONCE):
        columns = _columns(
            link, args, curve, np.arange(first, min(first + _ROWS_AT_ONCE, rows)) * args.step
        )
        writer = writer or TableWriter(sys.stdout, list(columns))
        writer.write_block(columns)
    if args.plot:
        _plot(link, args, curve)
    if curve:
        _answer(link, args, curve, cycle_s)


def _mode(args: argparse.Namespace) -> tuple[FrameCurve, float]:
    """How the mode's frames arrive, and the time from one to the next."""
    if not args.baud or args.eirp is None:
        raise ValueError("a margin needs --baud, and the link budget of --eirp")
    check_range("--frame-bytes", args.frame_bytes, FRAME_BYTES[0] + 3, FRAME_BYTES[1])
    check_range("--gap", args.gap, 0)
    usual, modem = args.baud >= G3RUH_BAUD, usual_transmitter(baud=args.baud).modem
    direct = args.modulation == "fsk" or (usual and not args.modulation)
    signal, rate = "fsk" if direct else "fm", max(8 * args.baud, 0 if direct else 24e3)
    shape: dict[str, Any] = {"bt": 0.5, "scrambled": True} if direct and usual else {}
    modulator = Modulator(signal, rate, modem, gap_s=0.05, **shape)
    burst = modulator.send(random_frame(args.frame_bytes, np.random.default_rng(0)))
    cycle_s = np.flatnonzero(burst)[-1] / rate + args.gap
    if args.required_ebn0 is not None:
        return FrameCurve(
            args.required_ebn0 - FrameCurve(0, _USUAL_WIDTH_DB).needed_db, _USUAL_WIDTH_DB
        ), cycle_s
    receiver = partial(Receiver, signal, rate, modem, search_hz=1e3)
    return measure_curve(modulator, receiver, rate / args.baud, args.frame_bytes), cycle_s


def _answer(link: Link, args: argparse.Namespace, curve: FrameCurve, cycle_s: float) -> None:
    """From each second, whatever the step of the table."""
    seconds = max(round(args.duration), 1)
    each_s, heard_s, closed_s, up_s, best_db = args.duration / seconds, 0.0, 0.0, 0.0, -np.inf
    for first in range(0, seconds, _ROWS_AT_ONCE):
        offset_s = each_s * (0.5 + np.arange(first, min(first + _ROWS_AT_ONCE, seconds)))
        columns = _columns(link, args, curve, offset_s)
        margin_db = columns["margin_db"][np.isfinite(columns["margin_db"])]
        heard_s += each_s * np.nansum(columns["frame_probability"])
        closed_s, up_s = closed_s + each_s * (margin_db > 0).sum(), up_s + each_s * len(margin_db)
        best_db = margin_db.max(initial=best_db)
    if not up_s:
        log.info("the satellite is not in sight: no frames")
        return
    log.info("9 frames in 10 need an Eb/N0 of %.1f dB", curve.needed_db)
    text = "the margin is at most %.1f dB, and above 0 for %.0f of the %.0f s in sight"
    log.info(text, best_db, closed_s, up_s)
    frames = round(heard_s / cycle_s)
    log.info(
        "expect %d of %.0f frames: %d bytes", frames, up_s / cycle_s, frames * args.frame_bytes
    )


def _columns(
    link: Link, args: argparse.Namespace, curve: FrameCurve | None, offset_s: Floats
) -> dict[str, Floats]:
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
    if curve:
        ebn0_db = columns["cn0_dbhz"] - 10 * np.log10(args.baud)
        columns["ebn0_db"], columns["margin_db"] = (
            ebn0_db.round(3),
            (ebn0_db - curve.needed_db).round(3),
        )
        columns["frame_probability"] = curve.probability(ebn0_db).round(4)
    return columns


def _plot(link: Link, args: argparse.Namespace, curve: FrameCurve | None) -> None:
    from ...formats.times import format_time
    from ...plotting import figure

    offset_s = np.linspace(0, args.duration, 1000)
    columns = _columns(link, args, curve, offset_s)
    plotted = {column: label for column, label in _PLOTTED.items() if column in columns}
    with figure(args.plot, 8, 2 * len(plotted)) as canvas:
        axes = canvas.subplots(len(plotted), sharex=True)
        for axis, (column, label) in zip(axes, plotted.items(), strict=True):
            axis.plot(offset_s, columns[column])
            axis.set_ylabel(label)
        axes[0].set_title(f"{link.transmitter} at {args.frequency / 1e6:g} MHz")
        axes[-1].set_xlabel(f"Seconds after {format_time(args.start)}")
