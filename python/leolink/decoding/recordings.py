"""Decoding a recording from its first sample to its last."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..formats.files import describe, display_name
from ..formats.recording import Recording, open_recording
from .decoder import Decoder
from .outputs import write
from .reception import Reception, reception_for
from .reports import Report
from .stream import Stream
from .survey import Survey

_OF_THE_FILE = "format", "rate", "iq", "swap_iq", "centre_hz", "start_s"

log = logging.getLogger(__name__)


def decode_recording(path: Path | str, **options: Any) -> Iterator[Report]:
    """The frames of a recording as they are found, with the keys of `leolink decode --json`.

    The options are those of that command, with units in their names: `baud=9600`, `mark_hz`,
    `search_hz`, `centre_hz`, `start_s`. `repair=False` is `--no-repair`, and the other fields of
    `Reception` are taken too.

    Raises OSError or ValueError, after the frames that came before the fault.
    """
    of_the_file = {key: options.pop(key) for key in _OF_THE_FILE if key in options}
    return Job(reception_for(**options), of_the_file).frames(Path(path), Outcome())


@dataclass
class Outcome:
    """What came of one file. The frames before an error are kept."""

    reports: list[Report] = field(default_factory=list)
    frames: int = 0
    summary: str = ""
    error: str = ""
    done: bool = True  # False if it is worth another try, which would not only repeat its frames


@dataclass(frozen=True)
class Job:
    """How to decode files. It can be sent to another process."""

    reception: Reception
    of_the_file: Mapping[str, Any]  # for open_recording
    page: Path | None = None

    def gather(self, path: Path) -> Outcome:
        outcome = Outcome()
        outcome.reports = list(self.attempt(path, outcome))
        return outcome

    def attempt(self, path: Path, outcome: Outcome) -> Iterator[Report]:
        """The frames as they are found. The rest of the story goes into `outcome`."""
        try:
            yield from self.frames(path, outcome)
        except Exception as error:  # whatever is wrong with one file, the others go on
            name, cause = display_name(path), describe(error)
            if not isinstance(error, OSError | ValueError):
                cause = f"unexpected {error!r}"
            named = name in cause or (isinstance(error, OSError) and error.filename)
            outcome.error = cause if named else f"{name}: {cause}"
            outcome.done = bool(outcome.frames) and not isinstance(error, OSError)

    def frames(self, path: Path, outcome: Outcome) -> Iterator[Report]:
        with open_recording(path, **self.of_the_file) as source:
            reception = _remembered(self.reception, source)
            decoder = Decoder(reception, Stream.of(source))
            survey = Survey(source, for_show=bool(self.page))
            kept, missing = [], Counter(source.sent)
            for report in _reports(source, decoder, survey):
                outcome.frames += 1
                if missing[report["hex"]]:
                    missing[report["hex"]] -= 1
                kept += [report] if self.page else []
                survey.wanted = bool(self.page)  # otherwise it only explains why none came
                yield report

        fault = (
            None
            if outcome.frames
            else survey.likely_fault(decoder.expected_hz(), reception.search_hz)
        )
        unexplained = reception.untold and not (outcome.frames or fault)
        if unexplained and str(path) != "-" and path.is_file() and survey.holds_bursts():
            log.info("%s: no frames at 1200 baud, so its modem is sought", source.name)
            yield from replace(self, reception=replace(reception, auto=True)).frames(path, outcome)
            return

        found = f"{outcome.frames or 'no'} frame{'s' * (outcome.frames != 1)}"
        seconds = decoder.samples / source.sample_rate
        outcome.summary = f"{source.name}: {found} in {seconds:.1f} s of {source.form}"
        if source.sent:
            outcome.summary += f"; {len(source.sent) - missing.total()} of {len(source.sent)} sent"
        if cause := fault or (not outcome.frames and decoder.unknown_signal()):
            outcome.summary += f"; {cause}"
        elif decoder.misses.settled and not (outcome.frames or reception.verbose):
            outcome.summary += "; --verbose tells of the bursts in it"
        elif unexplained:
            outcome.summary += "; if it is not 1200 baud packet, try --baud auto"
        if self.page:
            from .page import render_page

            page = render_page(source, decoder, survey, kept)
            write(self.page, page.encode(errors="replace"), "wb")
        if decoder.fault:
            raise decoder.fault


def _remembered(reception: Reception, source: Recording) -> Reception:
    """In the mode that the recording was made for, unless the user has named one."""
    try:
        return reception.in_mode(source.mode) if source.mode and reception.untold else reception
    except ValueError as error:
        log.warning("%s: the mode that it names is passed over: %s", source.name, error)
        return reception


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
                retuned = change.centre_hz and tuning != (
                    decoder.stream.centre_hz,
                    decoder.stream.frequency_hz,
                )
                if jumped or retuned:
                    yield from decoder.resume(change.time_s or decoder.time_s, change)
            yield from decoder.push(block)
    except (OSError, ValueError):
        yield from decoder.finish()
        raise
    yield from decoder.finish()
