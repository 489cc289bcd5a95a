"""Join the phases of TDMA bursts into one continuous phase, from a table or an IQ recording.

A table has the columns time_s, burst, phase_cycles and sigma_cycles. With --period, or
--pattern gsm, the file is a recording.
"""

from __future__ import annotations

import argparse
import logging
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...formats.table import LINK, Table, TableWriter
from .. import options

if TYPE_CHECKING:
    from ...formats.recording import Recording
    from ...tdma import BurstFormat, PhaseExtractor
    from ...tdma.series import Method, Result

_READ = ("time_s", "burst", "phase_cycles", "sigma_cycles")
_PRINTED = (
    *("time_s", "burst", "phase_cycles", "frequency_hz", "sigma_cycles", "slip_probability"),
    *("arc", "wild", "frequency_sigma_hz"),
    *("filtered_phase_cycles", "filtered_frequency_hz", "filtered_sigma_cycles"),
)
_PLOTTED = ("time_s", "phase_cycles", "frequency_hz", "slip_probability", "arc")
_FOR_RECORDINGS = (
    *("burst", "first", "points", "psk", "symbol_rate", "pattern", "start"),
    *("iq", "format", "rate", "tle", "sat", "station", "peer"),
)
_POINTS = 4  # from each burst: their slope tells the frequency from its aliases

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number, positive, hertz = options.number, options.positive, options.positive_hertz
    add = parser.add_argument
    add("file", metavar="FILE", help="- is standard input")
    add("--method", choices=("streaming", "paper"), default="streaming")
    add("--delay", type=int, default=64, metavar="BURSTS", help="to look ahead; default: 64")
    add("--step", type=positive, default=0.0, metavar="S", help="add rows in the gaps")
    add("--arc-risk", type=number, default=0.05, metavar="P", help="of a slip; default: 0.05")
    add("--plot", metavar="FILE", help="draw phase, frequency and slip probability")

    add = parser.add_argument_group("model").add_argument
    add("--carrier", type=hertz, required=True, metavar="HZ")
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
    from ...tdma.series import stitch_table

    options.check_outputs([args.plot], [args.file, args.tle, args.pattern])
    if args.period or args.pattern == "gsm":
        from ...formats.recording import open_recording

        method = _methods(args, 0.0)()
        with open_recording(args.file, format=args.format, rate=args.rate, iq=True) as recording:
            _report(args, _stitch_recording(recording, _extractor(args, recording), method), False)
        return

    for name in _FOR_RECORDINGS:
        if getattr(args, name):
            raise ValueError(f"--{name.replace('_', '-')} is for a recording, which needs --period")
    methods = _methods(args, args.offset or 0.0)
    table = Table(args.file, _READ)
    _report(args, stitch_table(table, methods), table.has_link)


def _methods(args: argparse.Namespace, frequency_hz: float) -> Callable[[], Method]:
    from ...channel import Oscillator
    from ...tdma import PhaseModel, Stitcher
    from ...tdma.batch import BatchStitcher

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


def _burst_format(args: argparse.Namespace, sample_rate: float) -> BurstFormat:
    from ...formats.recording import open_recording
    from ...tdma import BurstFormat, gsm_patterns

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
        patterns = gsm_patterns(sample_rate)
    elif args.pattern:
        with open_recording(args.pattern, rate=sample_rate, iq=True) as known:
            patterns = [np.concatenate(list(known.iq()))]
    points = _POINTS if args.points is None else args.points
    order = 1 if args.psk is None else args.psk
    return BurstFormat(args.burst or 0.0, points, order, args.symbol_rate or 0.0, patterns)


def _extractor(args: argparse.Namespace, recording: Recording) -> PhaseExtractor:
    from ...tdma import SYSTEMS, PhaseExtractor

    start_s = recording.start_s if args.start is None else args.start
    if options.has_orbit(args) and start_s is None:
        raise ValueError(f"{recording.name} does not say when it starts: an orbit needs --start")
    offset_hz = args.offset
    if offset_hz is None:
        offset_hz = args.carrier - recording.centre_hz if recording.centre_hz else 0.0
    extractor = PhaseExtractor(
        _burst_format(args, recording.sample_rate),
        args.carrier,
        recording.sample_rate,
        args.period or SYSTEMS["gsm"].period_s,
        args.first,
        offset_hz,
        start_s or 0.0,
        options.link_from(args, start_s or 0.0) if options.has_orbit(args) else None,
    )
    if start_s is not None and recording.start_s is not None:
        stamps = [(c.sample, c.time_s) for c in recording.changes if c.time_s is not None]
        for sample, time_s in [(0, recording.start_s), *stamps]:
            extractor.stamp(sample, time_s - recording.start_s + start_s)
    return extractor


def _stitch_recording(
    recording: Recording, extractor: PhaseExtractor, method: Method
) -> Iterator[Result]:
    from ...tdma.model import RowError
    from ...tdma.series import as_results

    fault: Exception | None = None
    try:
        for block in recording.iq():
            yield from as_results(method.push(extractor.push(block)))
        yield from as_results(method.push(extractor.finish()))
    except RowError as error:
        fault = ValueError(f"{recording.name}: {error.cause}")
    except (OSError, ValueError) as error:
        fault = error
    yield from as_results(method.finish())
    if fault:
        raise fault


@dataclass
class _Tally:
    """What has come out for one link."""

    bursts: int = 0
    arcs: int = 0
    wild: int = 0
    misfits: int = 0
    number: float = math.nan
    plotted: list[list[float]] = field(default_factory=list)

    def count(self, result: Result) -> None:
        if result["burst"] == self.number or math.isnan(result["burst"] + result["phase_cycles"]):
            return
        self.number = result["burst"]
        self.bursts += 1
        self.arcs = result["arc"] + 1
        self.wild += result["wild"]
        self.misfits += result["misfit"] > 1


def _report(args: argparse.Namespace, results: Iterable[Result], has_link: bool) -> None:
    writer = TableWriter(sys.stdout, (LINK, *_PRINTED) if has_link else _PRINTED)
    tallies: dict[str, _Tally] = defaultdict(_Tally)
    for result in results:
        tally = tallies[result.get(LINK, "")]
        tally.count(result)
        if args.plot:
            tally.plotted.append([result[column] for column in _PLOTTED])
        if result["burst"].is_integer():
            result["burst"] = int(result["burst"])
        result["wild"] = int(result["wild"])
        writer.write(result)

    bursts, arcs, wild, misfits = (
        sum(getattr(tally, name) for tally in tallies.values())
        for name in ("bursts", "arcs", "wild", "misfits")
    )
    if not bursts:
        log.warning("no burst with a phase was found")
    else:
        log.info("%d bursts in %d arc%s, %d wild", bursts, arcs, "s" * (arcs > 1), wild)
    if misfits > bursts / 2:
        log.warning("the phases are noisier than their sigmas, --h0 and --hm2 allow")
    if arcs > bursts / 2 > 2 * len(tallies):
        log.warning(
            "few bursts could be joined: the clocks are too noisy for these gaps, or the slope "
            "in a burst and --frequency-sigma leave the frequency open"
        )
    if args.plot:
        from ...tdma.plots import plot_stitched

        curves = {link: np.array(tally.plotted).T for link, tally in tallies.items()}
        plot_stitched(args.plot, curves)
