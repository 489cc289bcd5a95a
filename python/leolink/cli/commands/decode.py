"""Decode the frames in recordings of audio or IQ."""

import argparse
import logging
from dataclasses import replace
from os.path import realpath
from pathlib import Path

from ...decoding.journal import Journal
from ...decoding.outputs import KissFile, print_report
from ...decoding.recordings import Job, Outcome
from ...decoding.reports import Report
from ...formats import sigmf
from ...formats.ax25 import escaped
from ...formats.recording import find_recordings
from ...grsatellites.satyaml import own_file
from .. import options, reception
from ..workers import add_worker_options, run_tasks

_DECISIVE = (  # the options that change what a file gives
    *("iq", "format", "rate", "offset", "frequency", "centre", "start", "no_repair"),
    *("modulation", "baud", "mark", "space", "tle", "sat", "station", "peer"),
    *("search", "satyaml", "ppm", "swap_iq", "framing"),
)

log = logging.getLogger(__name__)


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
    options.check_outputs(
        [args.report, args.kiss_file, args.journal], [*inputs, args.tle, own_file(args.satyaml)]
    )
    many = len(files) > 1 or args.files[0].is_dir()
    if args.report and many:
        raise ValueError("--report takes one recording")
    if (many or args.scheduler or args.journal) and Path("-") in files:
        raise ValueError("standard input can only be decoded by itself, and with no journal")

    of_the_file = {"format": args.format, "rate": args.rate, "iq": args.iq}
    of_the_file |= {"centre_hz": args.centre, "start_s": args.start, "swap_iq": args.swap_iq}
    job = Job(reception.reception_from(args), of_the_file, args.report)
    journal = (
        Journal(args.journal, _decisive(args), own_file(args.satyaml)) if args.journal else None
    )
    waiting = [path for path in files if not (journal and journal.has(path))]
    kiss = KissFile(args.kiss_file) if args.kiss_file else None

    def deliver(path: Path, report: Report) -> None:
        if kiss:
            kiss.write(report)
        prefix = f"{escaped(bytes(path))}: " if many else ""
        print_report(
            {**report, "file": str(path)},
            args.json,
            prefix,
            as_hex=args.hex,
            stamped=args.timestamps,
        )

    def stream(path: Path) -> Outcome:
        outcome = Outcome()
        for report in job.attempt(path, outcome):
            deliver(path, report)
        return outcome

    if args.scheduler or (many and args.jobs != 1):
        paths = waiting
        if args.scheduler:  # a cluster's workers have a working folder of their own
            paths = [path.absolute() for path in waiting]
            job = replace(job, page=job.page and job.page.absolute())
        outcomes = run_tasks(args, job.gather, paths, "Decoding")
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
        if journal and outcome.done:
            journal.add(path)
    if many or len(waiting) < len(files):
        done, skipped = len(waiting) - failures, len(files) - len(waiting)
        log.info(
            "frames: %d; files done: %d, skipped: %d, failed: %d", frames, done, skipped, failures
        )
    return 1 if failures else 0


def _decisive(args: argparse.Namespace) -> dict[str, object]:
    """The modem's options count as filled in, so that saying the usual changes nothing."""
    told = options.transmitter_from(args)
    usual = {
        "baud": args.baud or told.modem.baud,
        "modulation": told.modulation_name,
        "mark": told.modem.mark_hz,
        "space": told.modem.space_hz,
    }
    return {key: usual.get(key, getattr(args, key)) for key in _DECISIVE}


def _expand(paths: list[Path]) -> list[Path]:
    """Each recording once, however many of its names were given."""
    files: dict[str, Path] = {}
    for path in paths:
        found = find_recordings(path) if path.is_dir() else [path]
        if not found and len(paths) > 1:
            log.warning("%s: no recordings in this folder", path)
        for file in found:
            files.setdefault(realpath(sigmf.pair(file)[0] if sigmf.is_sigmf(file) else file), file)
    if not files:
        raise ValueError(f"{paths[0]}: no recordings in this folder")
    return list(files.values())
