"""Join the phases of TDMA bursts into one continuous phase, from a table or an IQ recording.

A table has the columns time_s, burst, phase_cycles and sigma_cycles. With --period, or
--pattern gsm, the file is a recording. Noise levels that are left out are fitted and printed.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ... import tdma
from ...arrays import Floats, Ints
from ...channel import Oscillator
from ...formats.recording import Recording, open_recording
from ...formats.table import LINK, Table, TableWriter
from ...tdma.batch import BatchStitcher
from ...tdma.model import WIDEST_SIGMA_HZ
from ...tdma.recording import SEARCH_SIGMAS
from ...tdma.series import COLUMNS, OPTIONS, Method, Stitched
from ...tdma.stitcher import ARC_RISK, DELAY
from .. import options

_PRINTED = (
    *("time_s", "burst", "phase_cycles", "frequency_hz", "sigma_cycles", "slip_probability"),
    *("arc", "wild", "frequency_sigma_hz"),
    *("filtered_phase_cycles", "filtered_frequency_hz", "filtered_sigma_cycles"),
)
_FOR_RECORDINGS = (
    *("burst", "first", "points", "psk", "symbol_rate", "pattern", "start"),
    *("iq", "swap_iq", "format", "rate", "tle", "sat", "station", "peer"),
)
_SIGMA_HZ = tdma.PhaseModel.frequency_sigma_hz
_POINTS = 4  # from each burst: their slope tells the frequency from its aliases


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number, positive, hertz = options.number, options.positive, options.positive_hertz
    add = parser.add_argument
    add("file", metavar="FILE", help="- is standard input")
    add("--method", choices=("streaming", "paper"), default="streaming")
    add("--delay", type=int, default=DELAY, metavar="N", help=f"bursts of look-ahead: {DELAY}")
    add("--step", type=positive, default=0.0, metavar="S", help="add rows in the gaps")
    add("--arc-risk", type=number, default=ARC_RISK, metavar="P", help=f"of a slip: {ARC_RISK}")
    add("--plot", metavar="FILE", help="draw phase, frequency and slip probability")

    add = parser.add_argument_group("model").add_argument
    add("--carrier", type=options.radio_hertz, required=True, metavar="HZ")
    add("--ambiguity", type=int, required=True, metavar="M", help="shifts are of 1/M cycle")
    add("--h0", type=number, metavar="X", help="of both clocks together; fitted if left out")
    add("--hm2", type=number, metavar="X", help="likewise")
    add("--rate-sigma", type=number, metavar="HZ_PER_S", help="of the Doppler rate; likewise")
    add("--rate-walk", type=number, metavar="HZ_PER_S", help="its change in 1 s; likewise")
    add("--jitter", type=number, metavar="CYCLES", help="noise that the sigmas leave out")
    add("--offset", type=options.hertz, metavar="HZ", help="the carrier's rough frequency")
    default = f"default: {_SIGMA_HZ:g} for a table, and the whole band for a recording"
    add("--frequency-sigma", type=hertz, metavar="HZ", help=f"how far off that may be; {default}")

    add = parser.add_argument_group("bursts in a recording").add_argument
    add("--period", type=positive, metavar="S")
    add("--burst", type=positive, metavar="S", help="the length, unless there is a pattern")
    add("--first", type=number, metavar="S", help="when one starts; sought if left out")
    add("--points", type=int, metavar="N", help=f"phases from each; default: {_POINTS}")
    add("--psk", type=int, metavar="ORDER", help="strip unknown PSK of this order")
    add("--symbol-rate", type=hertz, metavar="HZ")
    add("--pattern", metavar="gsm|FILE", help="correlate with a known waveform, as IQ")
    add("--start", type=options.time, metavar="T", help="of the recording")
    add("--swap-iq", action="store_true", help="for a radio that gives Q first")
    options.add_recording(parser)
    options.add_orbit(parser, required=False)


def run(args: argparse.Namespace) -> None:
    options.check_outputs([args.plot], [args.file, args.tle, args.pattern])
    if args.period or args.pattern == "gsm":
        told = {"format": args.format, "rate": args.rate, "start_s": args.start}
        with open_recording(args.file, iq=True, swap_iq=args.swap_iq, **told) as recording:
            _report(args, _stitch_recording(args, recording), False)
        return

    for name in _FOR_RECORDINGS:
        if getattr(args, name):
            raise ValueError(f"--{name.replace('_', '-')} is for a recording, which needs --period")
    model, method = _model(args, args.offset or 0.0), _method(args)
    table = Table(args.file, COLUMNS)
    _report(args, tdma.stitch_table(table, model, method), table.has_link)


def _model(args: argparse.Namespace, frequency_hz: float) -> tdma.PhaseModel:
    told = {level: getattr(args, option.replace("-", "_")) for level, option in OPTIONS.items()}
    fit = [level for level, value in told.items() if value is None]
    if args.jitter is None and None not in (args.h0, args.hm2):  # their sigmas are then trusted too
        fit.remove("jitter_cycles")
    levels = {level: value or 0.0 for level, value in told.items()}
    clocks = Oscillator(levels.pop("h0"), levels.pop("hm2"))
    sigma_hz = min(args.frequency_sigma or _SIGMA_HZ, WIDEST_SIGMA_HZ)
    return tdma.PhaseModel(
        args.carrier, args.ambiguity, clocks, frequency_hz, sigma_hz, fit=fit, **levels
    )


def _method(args: argparse.Namespace) -> Callable[[tdma.PhaseModel], Method]:
    if args.method == "streaming":
        return partial(tdma.Stitcher, delay=args.delay, step_s=args.step, arc_risk=args.arc_risk)
    if args.step:
        raise ValueError("--step is for the streaming method")
    return BatchStitcher


def _stitch_recording(args: argparse.Namespace, recording: Recording) -> Iterable[Stitched]:
    link = None
    if options.has_orbit(args):
        if recording.start_s is None:
            raise ValueError(f"{recording.name} does not give its time: an orbit needs --start")
        link = options.link_from(args, recording.start_s)
    bursts = _burst_format(args, recording.sample_rate), args.period or tdma.SYSTEMS["gsm"].period_s
    sigma_hz = args.frequency_sigma
    if args.points == 1 and args.offset is not None:  # no slope tells the aliases apart
        sigma_hz = sigma_hz or _SIGMA_HZ
    where = {"first_s": args.first, "offset_hz": args.offset, "link": link}
    where["search_hz"] = SEARCH_SIGMAS * (sigma_hz or math.inf)
    return tdma.stitch_recording(recording, *bursts, _model(args, 0.0), _method(args), **where)


def _burst_format(args: argparse.Namespace, sample_rate: float) -> tdma.BurstFormat:
    if (args.psk is None) != (args.symbol_rate is None):
        raise ValueError("--psk and --symbol-rate go together")
    if bool(args.pattern) == bool(args.burst):
        raise ValueError("a recording needs either --burst or --pattern")
    if args.psk and args.ambiguity % args.psk:
        raise ValueError(f"--ambiguity must be a multiple of --psk, which is {args.psk}")
    patterns = []
    if args.pattern == "gsm":
        if args.ambiguity % 2:
            raise ValueError("GSM's midambles come with either sign, so --ambiguity must be 2")
        patterns = tdma.gsm_patterns(sample_rate)
    elif args.pattern:
        with open_recording(args.pattern, rate=sample_rate, iq=True) as known:
            patterns = [np.concatenate(list(known.iq()))]
    points = _POINTS if args.points is None else args.points
    order = 1 if args.psk is None else args.psk
    return tdma.BurstFormat(args.burst or 0.0, points, order, args.symbol_rate or 0.0, patterns)


def _report(args: argparse.Namespace, results: Iterable[Stitched], has_link: bool) -> None:
    writer, kept = TableWriter(sys.stdout, (LINK, *_PRINTED) if has_link else _PRINTED), []
    for result in results:
        block = {name: result.rows[name] for name in _PRINTED}
        writer.write_block({**block, LINK: result.links, "burst": _whole(block["burst"])})
        if args.plot:
            kept.append(result)
    if args.plot:
        from ...tdma.picture import plot_stitched

        plot_stitched(args.plot, kept)


def _whole(numbers: Floats) -> Ints | list[str]:
    """Burst numbers as they were written: without a decimal point, unless they need one."""
    if np.all((numbers == np.rint(numbers)) & (np.abs(numbers) < 2**63)):
        return numbers.astype(np.int64)
    return ["" if math.isnan(n) else str(int(n) if n.is_integer() else n) for n in numbers.tolist()]
