"""From samples to the phases of bursts, on arrays."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import channel
from ..arrays import Floats, Records, Samples
from ..bindings import tdma as native
from ..checks import check_count, check_positive

if TYPE_CHECKING:
    from ..orbit import Link

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BurstFormat:
    """What a burst holds, and how many phases (`points`) to take from it.

    Give `patterns`, the waveforms at the sample rate of which each burst holds one. Or give
    `burst_s`, with `psk_order` and `symbol_rate` for unknown PSK and without for a bare carrier.
    """

    burst_s: float = 0.0
    points: int = 1
    psk_order: int = 1
    symbol_rate: float = 0.0
    patterns: Sequence[Samples] = ()


def extractor_settings(
    format: BurstFormat, carrier_hz: float, sample_rate: float, offset_hz: float
) -> native.ExtractorSettings:
    check_count("points", format.points, 1, 1000)
    check_count("psk_order", format.psk_order, 1, 8)
    if any(np.ndim(pattern) != 1 for pattern in format.patterns):
        raise ValueError("patterns must be a list of waveforms, even if there is only one")
    patterns = [np.asarray(pattern, complex).tolist() for pattern in format.patterns]
    points, order = int(format.points), int(format.psk_order)
    kernel = native.BurstFormat(
        sample_rate, format.burst_s, points, order, format.symbol_rate, patterns
    )
    return native.ExtractorSettings(kernel, carrier_hz, offset_hz)


def predicted_path(link: Link | None, carrier_hz: float) -> Callable[[int, int], Floats] | None:
    return None if link is None else channel.ChannelModel(link, carrier_hz).pieces


class PhaseExtractor:
    """Measures the bursts that come every `period_s` in a stream that begins at `start_s`.

    `first_s` is the time from the first sample to a burst, or with a `link` to when one is sent;
    left out, it is sought. `offset_hz` and the link's Doppler are taken off before measuring.
    The results are rows for a stitcher, with one NaN row for a slot in which nothing was found.

    With `search_hz`, the carrier is sought that far from `offset_hz`, and then followed as it
    drifts. The phases still count from `offset_hz`. While there is no carrier there are no rows.
    """

    def __init__(
        self,
        format: BurstFormat,
        carrier_hz: float,
        sample_rate: float,
        period_s: float,
        first_s: float | None = None,
        offset_hz: float = 0.0,
        start_s: float = 0.0,
        link: Link | None = None,
        search_hz: float = 0.0,
    ) -> None:
        check_positive("period_s", period_s)
        if link is not None:
            link.check_usable(start_s)
        self._kernel = native.StreamExtractor(
            extractor_settings(format, carrier_hz, sample_rate, offset_hz),
            native.BurstSchedule(start_s, period_s, first_s, search_hz),
            predicted_path(link, carrier_hz),
        )

    @property
    def found_hz(self) -> float | None:
        """Where the search first found the carrier, from `offset_hz`. None until it has."""
        return self._kernel.found_hz

    def stamp(self, sample: int, time_s: float) -> None:
        """Give the time of a sample that is yet to be pushed, as after a gap in a recording."""
        if warning := self._kernel.stamp(sample, time_s):
            log.warning("%s", warning)

    def push(self, samples: Samples) -> Records:
        return self._kernel.push(samples)

    def finish(self) -> Records:
        return self._kernel.finish()
