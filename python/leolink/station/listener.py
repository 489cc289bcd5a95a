"""The loop of a live receiver."""

from __future__ import annotations

import itertools
import logging
import math
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from ..formats.ax25 import monitor_line
from ..formats.pcm import as_iq, swapped
from ..formats.recording import Recording
from ..formats.sigmf_writer import SigmfWriter
from .decoder import Decoder
from .live import Arrival, LiveInput
from .reports import Report, frame_of
from .status import Status, announce_pass
from .timekeeper import LARGEST_TRANSFER_S, RateMeter, Timekeeper
from .tuning import LARGEST_DOPPLER, GlidingTuner

if TYPE_CHECKING:
    from ..orbit import Link

_POLL_S = 0.05
_PAUSE_S = 1.0  # without samples, after which what the receiver holds is delivered
_GONE_S = 4.0
_WARNING_PERIOD_S = 60.0
_ORBIT_PERIOD_S = 60.0
_LONGEST_PASS_S = 3600.0  # new elements do not wait for the end of a longer one

log = logging.getLogger(__name__)


class Listener:
    """With `by_wall_clock`, the time follows the computer's.

    `newer_link` is asked now and then for an orbit to use from a given time on.
    """

    def __init__(
        self,
        live: LiveInput,
        source: Recording,
        decoder: Decoder,
        outputs: Sequence[Callable[[Report], None]],
        recorder: SigmfWriter | None,
        status: Status,
        *,
        by_wall_clock: bool,
        swap_iq: bool,
        newer_link: Callable[[float], Link | None],
    ) -> None:
        self._live, self._source, self._decoder = live, source, decoder
        self._outputs, self._recorder, self._status = outputs, recorder, status
        self._timekeeper = Timekeeper() if by_wall_clock else None
        self._paused = True
        self._rate_meter = None if live.knows_rate else RateMeter(source.sample_rate)
        self._swap_iq, self._home_hz = swap_iq, decoder.frequency_hz
        self._newer_link = newer_link
        self._next_link: Link | None = None
        self._announce_s = self._orbit_s = self._quiet_until_s = -math.inf
        self._mind_orbit()

    def run(self, polls: Sequence[Callable[[], None]], stopped: Callable[[], bool]) -> None:
        """Until the input ends or it is `stopped`. What had arrived by then is decoded."""
        heard_s = time.monotonic()
        try:
            while not stopped():
                if arrival := self._live.next(_POLL_S):
                    self._take(arrival)
                    heard_s = time.monotonic()
                else:
                    self._wait(time.monotonic() - heard_s)
                for poll in polls:
                    poll()
                self._count_overflows()
                self._status.show()
            self._drain()
        except EOFError:
            pass
        finally:
            self._count_overflows()
            self._deliver(self._decoder.finish())
            self._status.clear()

    def tune(self, frequency_hz: float) -> bool:
        """Follow a tracking program: in software within a pass, and otherwise with the radio."""
        decoder, source = self._decoder, self._source
        if not (decoder.frequency_hz and source.centre_hz and self._home_hz):
            return False
        reach_hz = 2.2 * LARGEST_DOPPLER * frequency_hz
        if abs(frequency_hz - decoder.frequency_hz) >= reach_hz:
            # Gpredict starts from a frequency of its own, and then comes back to the satellite.
            at_home = abs(frequency_hz - self._home_hz) < reach_hz / 2
            channel_hz = self._home_hz if at_home else frequency_hz
            self._drain()
            moved = self._live.retune(channel_hz - decoder.offset_hz)
            if not moved and abs(frequency_hz - source.centre_hz) > 0.45 * source.sample_rate:
                return False
            self._drain()  # what is queued was received on the old frequency
            centre_hz = self._live.centre_hz or source.centre_hz
            self._deliver(decoder.retune(centre_hz, channel_hz, at_home))
            self._mark_capture()
        if isinstance(decoder.tuner, GlidingTuner):
            decoder.tuner.target_hz = frequency_hz - decoder.frequency_hz
        return True

    def _drain(self) -> None:
        for arrival in self._live.waiting():
            self._take(arrival)

    def _begin(self, first: Arrival) -> None:
        """Set the time. A large transfer is read in pieces, and only its last piece is fresh."""
        arrivals, rate = [first], self._source.sample_rate
        if self._timekeeper:
            time.sleep(_POLL_S)
            arrivals += self._live.waiting()
            ends_s = itertools.accumulate(len(arrival.frames) / rate for arrival in arrivals)
            first_s = min(one.time_s - end_s for one, end_s in zip(arrivals, ends_s, strict=True))
            self._timekeeper = Timekeeper()
            self._deliver(self._decoder.resume(max(first_s, first.time_s - LARGEST_TRANSFER_S)))
        self._paused = False
        self._mark_capture()
        for arrival in arrivals:
            self._take(arrival)

    def _take(self, arrival: Arrival) -> None:
        if self._paused:
            self._begin(arrival)
            return
        block = swapped(arrival.frames) if self._swap_iq else arrival.frames
        self._keep_time(len(block), arrival.time_s)
        if self._recorder:
            self._recorder.write(as_iq(block) if self._source.is_iq else block)
        self._status.measure(block)
        self._deliver(self._decoder.push(block))
        self._mind_orbit()

    def _keep_time(self, count: int, arrival_s: float) -> None:
        rate = self._source.sample_rate
        if self._rate_meter and (other := self._rate_meter.other_rate(count, arrival_s)):
            self._rate_meter = None
            log.warning(
                "samples come at about %.0f S/s, not %.0f: check --rate and --format", other, rate
            )
        if not self._timekeeper:
            return
        correction = self._timekeeper.check(self._now_s + count / rate, arrival_s)
        if correction.lost:
            log.warning(
                "the samples are %.1f s off the clock: some may have been lost", correction.seconds
            )
            self._deliver(self._decoder.resume(self._now_s + correction.seconds))
            self._mark_capture()
        else:
            self._decoder.shift_time(correction.seconds)

    def _count_overflows(self) -> None:
        if self._live.overflows > self._status.overflows and time.monotonic() > self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + _WARNING_PERIOD_S
            log.warning("%s has lost samples: the computer did not keep up", self._live.name)
        self._status.overflows = self._live.overflows

    def _wait(self, silent_s: float) -> None:
        if silent_s > _GONE_S and self._live.needs_samples:
            raise ValueError(
                f"{self._live.name} has sent nothing for {_GONE_S:g} s: is it unplugged?"
            )
        if silent_s > _PAUSE_S and self._timekeeper and not self._paused:
            self._paused = True
            self._deliver(self._decoder.resume(self._now_s))

    @property
    def _now_s(self) -> float:
        return self._decoder.time_s or 0.0

    def _mind_orbit(self) -> None:
        """Now and then, between passes: take up new elements, and the drift of the sample clock."""
        link = self._decoder.link
        if link and self._now_s >= self._orbit_s:
            self._orbit_s = self._now_s + _ORBIT_PERIOD_S
            newer = self._newer_link(self._now_s)
            seen = link.geometry(self._now_s)
            self._next_link = newer or self._next_link
            hidden = seen.elevation_deg[0] < seen.horizon_deg[0]
            if hidden or (self._next_link and self._announce_s > self._now_s + _LONGEST_PASS_S):
                self._announce_s = -math.inf if self._next_link else self._announce_s
                link, self._next_link = self._next_link or link, None
                self._decoder.follow(link)
        if link and self._now_s >= self._announce_s:
            self._announce_s = announce_pass(link, self._now_s)

    def _mark_capture(self) -> None:
        if self._recorder:
            self._recorder.capture(self._now_s, self._source.centre_hz, self._decoder.frequency_hz)

    def _deliver(self, reports: list[Report]) -> None:
        for report in reports:
            self._status.frames += 1
            self._status.offset_hz = report.get("doppler_hz")
            self._status.clear()
            if self._recorder:
                first, count = (
                    round(report[key] * self._source.sample_rate)
                    for key in ("offset_s", "duration_s")
                )
                self._recorder.annotate(first, count, monitor_line(frame_of(report)), report["hex"])
            for output in self._outputs:
                output(report)
