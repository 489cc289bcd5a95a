"""Join the phases of TDMA bursts into one continuous phase, from a table or an IQ recording.

A table has the columns time_s, burst, phase_cycles and sigma_cycles. With --period, or
--pattern gsm, the file is a recording.
"""

import argparse
from collections.abc import Callable

from ...channel import Oscillator
from ...formats.recording import open_recording
from ...formats.table import Table
from ...tdma import PhaseModel, Stitcher
from ...tdma.batch import BatchStitcher
from ...tdma.series import Method, stitch_table
from ...tdma.stitcher import ARC_RISK, DELAY
from .. import options
from ..stitch.recording import stitch_recording
from ..stitch.report import report

_READ = ("time_s", "burst", "phase_cycles", "sigma_cycles")
_FOR_RECORDINGS = (
    *("burst", "first", "points", "psk", "symbol_rate", "pattern", "start"),
    *("iq", "format", "rate", "tle", "sat", "station", "peer"),
)
_POINTS = 4  # from each burst: their slope tells the frequency from its aliases


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number, positive, hertz = options.number, options.positive, options.positive_hertz
    add = parser.add_argument
    add("file", metavar="FILE", help="- is standard input")
    add("--method", choices=("streaming", "paper"), default="streaming")
    add(
        "--delay",
        type=int,
        default=DELAY,
        metavar="BURSTS",
        help=f"to look ahead; default: {DELAY}",
    )
    add("--step", type=positive, default=0.0, metavar="S", help="add rows in the gaps")
    add(
        "--arc-risk",
        type=number,
        default=ARC_RISK,
        metavar="P",
        help=f"of a slip; default: {ARC_RISK}",
    )
    add("--plot", metavar="FILE", help="draw phase, frequency and slip probability")

    add = parser.add_argument_group("model").add_argument
    add("--carrier", type=options.radio_hertz, required=True, metavar="HZ")
    add("--ambiguity", type=int, required=True, metavar="M", help="shifts are of 1/M cycle")
    add("--h0", type=number, required=True, metavar="X", help="of both clocks together")
    add("--hm2", type=number, required=True, metavar="X", help="of both clocks together")
    add("--frequency-sigma", type=hertz, default=100.0, metavar="HZ", help="default: 100")
    add("--rate-sigma", type=number, default=0.0, metavar="HZ_PER_S", help="of the Doppler rate")
    add("--rate-walk", type=number, default=0.0, metavar="HZ_PER_S", help="its change in 1 s")
    add("--offset", type=options.hertz, metavar="HZ", help="the carrier's rough frequency")

    add = parser.add_argument_group("bursts in a recording").add_argument
    add("--period", type=positive, metavar="S")
    add("--burst", type=positive, metavar="S", help="the length, unless there is a pattern")
    add("--first", type=number, metavar="S", help="when one starts; sought if left out")
    add("--points", type=int, metavar="N", help=f"phases from each; default: {_POINTS}")
    add("--psk", type=int, metavar="ORDER", help="strip unknown PSK of this order")
    add("--symbol-rate", type=hertz, metavar="HZ")
    add("--pattern", metavar="gsm|FILE", help="correlate with a known waveform, as IQ")
    add("--start", type=options.time, metavar="T", help="of the recording")
    options.add_recording(parser)
    options.add_orbit(parser, required=False)


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot], [args.file, args.tle, args.pattern])
    if args.period or args.pattern == "gsm":
        args.points = _POINTS if args.points is None else args.points
        method = _methods(args, 0.0)()
        with open_recording(args.file, format=args.format, rate=args.rate, iq=True) as recording:
            report(args, stitch_recording(args, recording, method), False)
        return

    for name in _FOR_RECORDINGS:
        if getattr(args, name):
            raise ValueError(f"--{name.replace('_', '-')} is for a recording, which needs --period")
    methods = _methods(args, args.offset or 0.0)
    table = Table(args.file, _READ)
    report(args, stitch_table(table, methods), table.has_link)


def _methods(args: argparse.Namespace, frequency_hz: float) -> Callable[[], Method]:
    model = PhaseModel(
        *(args.carrier, args.ambiguity, Oscillator(args.h0, args.hm2), frequency_hz),
        *(args.frequency_sigma, args.rate_sigma, args.rate_walk),
    )
    if args.method == "paper":
        if args.step:
            raise ValueError("--step is for the streaming method")
        return lambda: BatchStitcher(model)
    Stitcher(model, args.delay, args.step, args.arc_risk)  # to complain before any output
    return lambda: Stitcher(model, args.delay, args.step, args.arc_risk)
