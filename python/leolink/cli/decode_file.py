"""What `leolink decode` does with one file."""

import argparse
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..formats.files import display_name
from ..formats.recording import Recording, open_recording
from ..station.decoder import Decoder
from ..station.outputs import write
from ..station.reports import Report
from ..station.survey import Survey
from .messages import counted, describe
from .reception import Setup

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    """What came of one file. The frames before an error are kept."""

    reports: list[Report] = field(default_factory=list)
    frames: int = 0
    summary: str = ""
    error: str = ""
    done: bool = True  # False if it is worth another try, which would not only repeat its frames


def gather_file(args: argparse.Namespace, setup: Setup, path: Path) -> Outcome:
    outcome = Outcome()
    outcome.reports = list(decode_file(args, setup, path, outcome))
    return outcome


def decode_file(
    args: argparse.Namespace, setup: Setup, path: Path, outcome: Outcome
) -> Iterator[Report]:
    """The frames as they are found. The rest of the story goes into `outcome`."""
    try:
        yield from _decode(args, setup, path, outcome)
    except Exception as error:  # whatever is wrong with one file, the others go on
        name, cause = display_name(path), describe(error)
        if not isinstance(error, OSError | ValueError):
            cause = f"unexpected {error!r}"
        named = name in cause or (isinstance(error, OSError) and error.filename)
        outcome.error = cause if named else f"{name}: {cause}"
        outcome.done = bool(outcome.frames) and not isinstance(error, OSError)


def _decode(
    args: argparse.Namespace, setup: Setup, path: Path, outcome: Outcome
) -> Iterator[Report]:
    with open_recording(
        path,
        format=args.format,
        rate=args.rate,
        iq=args.iq,
        centre_hz=args.centre,
        start_s=args.start,
    ) as source:
        reception = setup.reception_for(source)
        decoder = Decoder(reception, source)
        survey = Survey(source, for_show=bool(args.report))
        kept = []
        for report in _reports(source, decoder, survey):
            outcome.frames += 1
            kept += [report] if args.report else []
            yield report

    seconds = decoder.samples / source.sample_rate
    outcome.summary = (
        f"{source.name}: {counted(outcome.frames, 'frame')} in {seconds:.1f} s of {source.form}"
    )
    if not outcome.frames and (fault := survey.likely_fault(decoder.offset_hz)):
        outcome.summary += f"; {fault}"
    if args.report:
        from ..station.page import render_page

        page = render_page(source, decoder, survey, reception.link, kept)
        write(args.report, page.encode(errors="replace"), "wb")


def _reports(source: Recording, decoder: Decoder, survey: Survey) -> Iterator[Report]:
    changes = source.changes[::-1]
    try:
        for block in source.frames:
            survey.push(block)
            while changes and (before := max(changes[-1].sample - decoder.samples, 0)) < len(block):
                yield from decoder.push(block[:before])
                block, change = block[before:], changes.pop()
                jump_s = change.time_s - decoder.time_s if change.time_s and decoder.time_s else 0
                if jumped := abs(jump_s) > 0.01:
                    log.warning(
                        "%s: time jumps by %.3f s at sample %d", source.name, jump_s, change.sample
                    )
                tuning = change.centre_hz, change.frequency_hz
                retuned = change.centre_hz and tuning != (source.centre_hz, source.frequency_hz)
                if jumped or retuned:
                    yield from decoder.resume(change.time_s or decoder.time_s, change)
            yield from decoder.push(block)
    except (OSError, ValueError):
        yield from decoder.finish()
        raise
    yield from decoder.finish()
