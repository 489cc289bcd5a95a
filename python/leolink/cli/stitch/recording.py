"""From the options and an IQ recording to stitched rows."""

import argparse
from collections.abc import Iterator

import numpy as np

from ...arrays import Records
from ...formats.recording import Recording, open_recording
from ...tdma import SYSTEMS, BurstFormat, PhaseExtractor, gsm_patterns
from ...tdma.model import RowError
from ...tdma.series import Method, Result, as_results
from .. import options


def stitch_recording(
    args: argparse.Namespace, recording: Recording, method: Method
) -> Iterator[Result]:
    """Bad options raise at once. Damage to the recording raises after the rows before it."""
    return _results(recording, _extractor(args, recording), method)


def _burst_format(args: argparse.Namespace, sample_rate: float) -> BurstFormat:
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
    order = 1 if args.psk is None else args.psk
    return BurstFormat(args.burst or 0.0, args.points, order, args.symbol_rate or 0.0, patterns)


def _extractor(args: argparse.Namespace, recording: Recording) -> PhaseExtractor:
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


def _results(recording: Recording, extractor: PhaseExtractor, method: Method) -> Iterator[Result]:
    fault: Exception | None = None
    try:
        for rows in _extracted(recording, extractor):
            yield from as_results(method.push(rows))
    except RowError as error:
        fault = ValueError(f"{recording.name}: {error.cause}")
    except (OSError, ValueError) as error:
        fault = error
    yield from as_results(method.finish())
    if fault:
        raise fault


def _extracted(recording: Recording, extractor: PhaseExtractor) -> Iterator[Records]:
    try:
        yield from map(extractor.push, recording.iq())
    except (OSError, ValueError):
        yield extractor.finish()
        raise
    yield extractor.finish()
