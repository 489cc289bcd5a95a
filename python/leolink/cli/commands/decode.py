"""Decode the AX.25 frames in recordings of audio or IQ."""

import argparse
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ...formats import sigmf
from ...formats.ax25 import escaped
from ...formats.recording import Recording, find_recordings, open_recording
from ...station.decoder import Decoder
from ...station.journal import Journal
from ...station.outputs import KissFile, print_report, write
from ...station.reports import Report
from ...station.survey import Survey
from .. import options, reception
from ..main import describe
from ..workers import add_worker_options, run_tasks

_DECISIVE = (  # the options that change what a file gives
    *("iq", "format", "rate", "offset", "frequency", "centre", "start", "no_repair"),
    *("modulation", "baud", "mark", "space", "tle", "sat", "station", "peer"),
)

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    """What came of one file. The frames before an error are kept."""

    reports: list[Report] = field(default_factory=list)
    frames: int = 0
    summary: str = ""
    error: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files", nargs="+", type=Path, metavar="FILE", help="a recording, a folder, or - for a pipe"
    )
    add("--report", type=Path, metavar="FILE.html", help="write a page about one recording")
    add("--journal", type=Path, metavar="FILE", help="note the files done, and skip them next time")
    add_worker_options(parser, default_jobs=1)
    reception.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    files = _expand(args.files)
    inputs = [*files, *(part for f in files if sigmf.is_sigmf(f) for part in sigmf.pair(f))]
    options.check_outputs([args.report, args.kiss_file, args.journal], [*inputs, args.tle])
    many = len(files) > 1 or args.files[0].is_dir()
    if args.report and many:
        raise ValueError("--report takes one recording")
    if (many or args.scheduler or args.journal) and Path("-") in files:
        raise ValueError("standard input can only be decoded by itself, and with no journal")

    journal = (
        Journal(args.journal, {key: getattr(args, key) for key in _DECISIVE})
        if args.journal
        else None
    )
    waiting = [path for path in files if not (journal and journal.has(path))]
    kiss = KissFile(args.kiss_file) if args.kiss_file else None

    def deliver(path: Path, report: Report) -> None:
        if kiss:
            kiss.write(report)
        prefix = f"{escaped(bytes(path))}: " if many else ""
        print_report({**report, "file": str(path)}, args.json, prefix)

    def stream(path: Path) -> Outcome:
        outcome = Outcome()
        for report in _decode(args, path, outcome):
            deliver(path, report)
        return outcome

    if args.scheduler or (many and args.jobs != 1):
        # A cluster's workers have a working folder of their own.
        remote = argparse.Namespace(**{**vars(args), "tle": args.tle and Path(args.tle).resolve()})
        paths = [path.absolute() if args.scheduler else path for path in waiting]
        outcomes = run_tasks(args, partial(_gather, remote), paths, "Decoding")
    else:
        args.jobs = min(args.jobs, 1)
        outcomes = run_tasks(args, stream, waiting, "Decoding")

    frames = failures = 0
    for path, outcome in zip(waiting, outcomes, strict=True):
        for report in outcome.reports:
            deliver(path, report)
        frames += outcome.frames
        failures += bool(outcome.error)
        log.info("%s", outcome.error or outcome.summary)
        if journal and not outcome.error:
            journal.add(path)
    if many or len(waiting) < len(files):
        done, skipped = len(waiting) - failures, len(files) - len(waiting)
        log.info(
            "frames: %d; files done: %d, skipped: %d, failed: %d", frames, done, skipped, failures
        )
    return 1 if failures else 0


def _expand(paths: list[Path]) -> list[Path]:
    """Each recording once, however many of its names were given."""
    files: dict[Path, Path] = {}
    for path in paths:
        found = find_recordings(path) if path.is_dir() else [path]
        if not found:
            raise ValueError(f"{path}: no recordings in this folder")
        for file in found:
            files.setdefault(
                (sigmf.pair(file)[0] if sigmf.is_sigmf(file) else file).absolute(), file
            )
    return list(files.values())


def _gather(args: argparse.Namespace, path: Path) -> Outcome:
    outcome = Outcome()
    outcome.reports = list(_decode(args, path, outcome))
    return outcome


def _decode(args: argparse.Namespace, path: Path, outcome: Outcome) -> Iterator[Report]:
    """The frames of one file as they are found. The rest of the story goes into `outcome`."""
    try:
        with open_recording(path, format=args.format, rate=args.rate, iq=args.iq) as source:
            told = reception.reception_for(args, source)
            decoder = Decoder(told, source)
            survey = Survey(source, for_show=bool(args.report))
            kept = []
            for report in _reports(source, decoder, survey):
                outcome.frames += 1
                kept += [report] if args.report else []
                yield report

        seconds = decoder.samples / source.sample_rate
        count = f"{outcome.frames or 'no'} frame{'s' * (outcome.frames != 1)}"
        outcome.summary = f"{source.name}: {count} in {seconds:.1f} s of {source.form}"
        if not outcome.frames and (fault := survey.likely_fault(decoder.offset_hz)):
            outcome.summary += f"; {fault}"
        if args.report:
            from ...station.page import render_page

            page = render_page(source, decoder, survey, told.link, kept)
            write(args.report, page.encode(errors="replace"), "wb")
    except (OSError, ValueError) as error:
        outcome.error = describe(error)


def _reports(source: Recording, decoder: Decoder, survey: Survey) -> Iterator[Report]:
    changes = source.changes[::-1]
    try:
        for block in source.frames:
            survey.push(block)
            while changes and (before := max(changes[-1].sample - decoder.samples, 0)) < len(block):
                yield from decoder.push(block[:before])
                block, change = block[before:], changes.pop()
                jump_s = change.time_s - decoder.time_s if change.time_s and decoder.time_s else 0
                if abs(jump_s) > 0.01:
                    log.warning(
                        "%s: time jumps by %.3f s at sample %d", source.name, jump_s, change.sample
                    )
                tuning = change.centre_hz, change.frequency_hz
                if abs(jump_s) > 0.01 or (
                    change.centre_hz and tuning != (source.centre_hz, source.frequency_hz)
                ):
                    yield from decoder.resume(change.time_s or decoder.time_s, change)
            yield from decoder.push(block)
    except (OSError, ValueError):
        yield from decoder.finish()
        raise
    yield from decoder.finish()
