"""From an IQ recording to stitched rows."""

from collections.abc import Callable, Iterator

from ..arrays import Records
from ..formats.recording import Recording
from ..formats.table import Block
from ..orbit import Link
from .extractor import BurstFormat, PhaseExtractor
from .model import PhaseModel
from .series import COLUMNS, Method, Stitched, stitch_blocks
from .stitcher import Stitcher


class _Measured(Block):
    def place(self, index: int) -> str:
        return self.name  # it has no lines


def stitch_recording(
    recording: Recording,
    format: BurstFormat,
    period_s: float,
    model: PhaseModel,
    method: Callable[[PhaseModel], Method] = Stitcher,
    *,
    first_s: float | None = None,
    offset_hz: float | None = None,
    link: Link | None = None,
) -> Iterator[Stitched]:
    """Measure the bursts as a `PhaseExtractor` does, and stitch them.

    `offset_hz` is by default the carrier less the recording's tuning. Bad arguments raise at once,
    and damage to the recording after the rows before it.
    """
    method(model)
    if offset_hz is None:
        offset_hz = model.carrier_hz - recording.centre_hz if recording.centre_hz else 0.0
    rate, start_s = recording.sample_rate, recording.start_s
    extractor = PhaseExtractor(
        format, model.carrier_hz, rate, period_s, first_s, offset_hz, start_s or 0.0, link
    )
    if start_s is not None:
        stamps = [(c.sample, c.time_s) for c in recording.changes if c.time_s is not None]
        for sample, time_s in [(0, start_s), *stamps]:
            extractor.stamp(sample, time_s)
    return stitch_blocks(_blocks(recording, extractor), lambda: method(model))


def _blocks(recording: Recording, extractor: PhaseExtractor) -> Iterator[Block]:
    end = 0
    for rows in filter(len, _extracted(recording, extractor)):
        end += len(rows)
        values = {name: rows[name] for name in COLUMNS}
        yield _Measured(recording.name, range(end - len(rows), end), [""] * len(rows), values)


def _extracted(recording: Recording, extractor: PhaseExtractor) -> Iterator[Records]:
    try:
        yield from map(extractor.push, recording.iq())
    except (OSError, ValueError):
        yield extractor.finish()
        raise
    yield extractor.finish()
