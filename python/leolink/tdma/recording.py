"""From an IQ recording to stitched rows."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ..arrays import Records
from ..checks import check_range
from ..formats.recording import Recording
from ..formats.table import Block
from .extractor import BurstFormat, PhaseExtractor
from .model import WIDEST_SIGMA_HZ, PhaseModel, is_measured
from .series import COLUMNS, Method, Stitched, stitch_blocks
from .stitcher import Stitcher

if TYPE_CHECKING:
    from ..orbit import Link

SEARCH_SIGMAS = 5  # a model's prior of the frequency holds if the search goes no further than this
_OPEN_CYCLES = 100  # in a burst: as the sigma of a frequency, this leaves it to the bursts
_MOST_EMPTY = 0.4  # of the slots: half the true sample rate leaves every other one empty

log = logging.getLogger(__name__)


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
    search_hz: float = math.inf,
    link: Link | None = None,
) -> Iterator[Stitched]:
    """Find and measure the bursts as a `PhaseExtractor` does, and stitch them.

    `offset_hz` is by default the carrier less the recording's tuning. If `search_hz` is more than
    five of the model's `frequency_sigma_hz`, the frequency is taken from the bursts alone.

    Bad arguments raise ValueError at once, damage to the recording after the rows before it, and
    a recording without a carrier at its end.
    """
    check_range("search_hz", min(search_hz, recording.sample_rate), 1e-6)
    method(model)
    if offset_hz is None:
        offset_hz = model.carrier_hz - recording.centre_hz if recording.centre_hz else 0.0
    rate, start_s = recording.sample_rate, recording.start_s
    extractor = PhaseExtractor(
        format,
        model.carrier_hz,
        rate,
        period_s,
        first_s,
        offset_hz,
        start_s or 0.0,
        link,
        search_hz,
    )
    if start_s is not None:
        stamps = [(c.sample, c.time_s) for c in recording.changes if c.time_s is not None]
        for sample, time_s in [(0, start_s), *stamps]:
            extractor.stamp(sample, time_s)

    def new_method() -> Method:
        found_hz = extractor.found_hz or 0.0
        besides = "" if link is None else ", besides the orbit's Doppler"
        log.info("found the carrier near %+.0f Hz%s", offset_hz + found_hz, besides)
        if search_hz <= SEARCH_SIGMAS * model.frequency_sigma_hz:
            return method(model)
        burst_s = len(format.patterns[0]) / rate if len(format.patterns) else format.burst_s
        sigma_hz = min(_OPEN_CYCLES / burst_s, WIDEST_SIGMA_HZ)
        return method(replace(model, frequency_hz=found_hz, frequency_sigma_hz=sigma_hz))

    def blocks() -> Iterator[Block]:
        yield from _blocks(recording, extractor)
        if extractor.found_hz is None:
            where = f"within {search_hz:g} Hz of {offset_hz:+g} Hz"
            where = where if search_hz < rate / 2 + abs(offset_hz) else "in the whole band"
            raise ValueError(
                f"{recording.name}: no carrier with such bursts was found {where}; "
                "are --rate and --period right?"
            )

    return stitch_blocks(blocks(), new_method)


def _blocks(recording: Recording, extractor: PhaseExtractor) -> Iterator[Block]:
    end = slots = heard = 0
    for rows in filter(len, _extracted(recording, extractor)):
        end += len(rows)
        slots = int(rows["burst"][-1]) + 1
        heard += len(set(rows["burst"][is_measured(rows)].tolist()))
        values = {name: rows[name] for name in COLUMNS}
        yield _Measured(recording.name, range(end - len(rows), end), [""] * len(rows), values)
    if slots - heard > _MOST_EMPTY * slots:
        log.warning(
            "%d of %d slots are empty: unless the signal is weak or pauses, do not trust the "
            "rest, as --rate or --period may be wrong",
            *(slots - heard, slots),
        )


def _extracted(recording: Recording, extractor: PhaseExtractor) -> Iterator[Records]:
    try:
        yield from map(extractor.push, recording.iq())
    except (OSError, ValueError):
        yield extractor.finish()
        raise
    yield extractor.finish()
