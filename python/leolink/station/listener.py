"""The loop of a live receiver."""

import logging
import math
import time
from collections.abc import Callable, Sequence

from ..formats.ax25 import monitor_line
from ..formats.pcm import as_iq
from ..formats.recording import Recording
from ..formats.sigmf_writer import SigmfWriter
from .decoder import Decoder
from .live import Arrival, LiveInput, Timekeeper
from .reports import Report, frame_of
from .status import Status, announce_pass
from .tuning import LARGEST_DOPPLER, GlidingTuner

_POLL_S = 0.05
_PAUSE_S = 1.0  # without samples, after which what the receiver holds is delivered
_GONE_S = 4.0

log = logging.getLogger(__name__)


class Listener:
    """With `by_wall_clock`, time is set when samples begin and again when some were lost."""

    def __init__(
        self,
        live: LiveInput,
        source: Recording,
        decoder: Decoder,
        outputs: Sequence[Callable[[Report], None]],
        recorder: SigmfWriter | None,
        status: Status,
        by_wall_clock: bool,
    ) -> None:
        self._live, self._source, self._decoder = live, source, decoder
        self._outputs, self._recorder, self._status = outputs, recorder, status
        self._timekeeper = Timekeeper() if by_wall_clock else None
        self._paused = True
        self._announce_s = -math.inf
        self._announce()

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
                self._status.overflows = self._live.overflows
                self._status.show()
            for _ in range(self._live.backlog()):
                if arrival := self._live.next(0):
                    self._take(arrival)
        except EOFError:
            pass
        finally:
            self._status.overflows = self._live.overflows
            self._deliver(self._decoder.finish())
            self._status.clear()

    def tune(self, frequency_hz: float) -> bool:
        """Follow a tracking program: in software within a pass, and otherwise with the radio."""
        decoder, source = self._decoder, self._source
        if not (
            isinstance(decoder.tuner, GlidingTuner) and decoder.frequency_hz and source.centre_hz
        ):
            return False
        shift_hz = frequency_hz - decoder.frequency_hz
        if abs(shift_hz) < 2.2 * LARGEST_DOPPLER * frequency_hz:
            decoder.tuner.target_hz = shift_hz
            return True
        moved = self._live.retune(frequency_hz - decoder.offset_hz)
        if not moved and abs(frequency_hz - source.centre_hz) > 0.45 * source.sample_rate:
            return False
        self._deliver(decoder.retune(self._live.centre_hz or source.centre_hz, frequency_hz))
        self._mark_capture()
        return True

    def _take(self, arrival: Arrival) -> None:
        block = arrival.frames
        first_s = arrival.time_s - len(block) / self._source.sample_rate
        if self._paused:
            self._paused = False
            if self._timekeeper:
                self._timekeeper.restart()
                self._deliver(self._decoder.resume(first_s))
            self._mark_capture()
        elif self._timekeeper and (lag_s := self._timekeeper.correction_s(self._now_s, first_s)):
            log.warning("the samples are %.1f s off the clock: some may have been lost", lag_s)
            self._deliver(self._decoder.resume(self._now_s + lag_s))
            self._mark_capture()
        if self._recorder:
            self._recorder.write(as_iq(block) if self._source.is_iq else block)
        self._status.measure(block)
        self._deliver(self._decoder.push(block))
        self._announce()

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

    def _announce(self) -> None:
        if self._decoder.link and self._now_s >= self._announce_s:
            self._announce_s = announce_pass(self._decoder.link, self._now_s)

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
