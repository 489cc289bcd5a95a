"""A live receiver: samples as they arrive, decoded on some channels, and sent to some outputs."""

from __future__ import annotations

import itertools
import logging
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from ..arrays import Floats
from ..bindings.modem import Haste
from ..decoding.decoder import Decoder
from ..decoding.reception import Reception
from ..decoding.reports import Report, frame_of
from ..decoding.stream import Stream
from ..decoding.tuning import LARGEST_DOPPLER, GlidingTuner
from ..formats.ax25 import monitor_line
from ..formats.pcm import as_iq, swapped
from ..formats.sigmf_writer import SigmfWriter
from .backlog import Backlog
from .live import Arrival, LiveInput
from .status import Status
from .timekeeper import LARGEST_TRANSFER_S, RateMeter, Timekeeper

_POLL_S = 0.05
_PAUSE_S = 1.0  # without samples, after which what the receiver holds is delivered
_GONE_S = 4.0
_WARNING_PERIOD_S = 60.0
_ENDING_S = 0.7  # of CPU time, for the samples that still wait when it is stopped

log = logging.getLogger(__name__)


class Station:
    """Decodes each of `channels` from `source`, and gives every frame to each of `outputs`.

    A frame is a dict with the keys of `leolink decode --json`. `centre_hz` is the tuning, where the
    source does not know it. The time follows the computer's clock, unless `start_s` is given.
    `record` names a SigMF file for the samples. With `steered`, `tune` moves the first channel.
    """

    def __init__(
        self,
        source: LiveInput,
        channels: Sequence[Reception],
        outputs: Sequence[Callable[[Report], None]],
        *,
        centre_hz: float | None = None,
        start_s: float | None = None,
        swap_iq: bool = False,
        record: Path | str | None = None,
        steered: bool = False,
        status: Status | None = None,
    ) -> None:
        if not channels:
            raise ValueError("a station needs a channel")
        first, is_iq = channels[0], source.channels == 2
        if swap_iq and not is_iq:
            raise ValueError("--swap-iq needs IQ input")
        if steered and not (is_iq and first.frequency_hz):
            raise ValueError("--rigctl-port needs IQ input and --frequency")
        centre_hz = centre_hz or source.centre_hz
        if is_iq and first.frequency_hz and not centre_hz:
            centre_hz = first.frequency_hz - (first.offset_hz or 0)
        now_s = time.time() if start_s is None else start_s
        stream = Stream(source.name, source.channels, source.sample_rate, is_iq, centre_hz, now_s)

        self._source, self._outputs, self._swap_iq = source, outputs, swap_iq
        self._decoders = [Decoder(told, stream, steered and told is first) for told in channels]
        self._home_hz = self._decoders[0].frequency_hz
        self._status, self._backlog = status or Status(quiet=True), Backlog(source.name)
        self._timekeeper = Timekeeper() if start_s is None else None
        self._rate_meter = None if source.knows_rate else RateMeter(source.sample_rate)
        self._paused, self._quiet_until_s = True, -math.inf
        self._fault: ValueError | None = None
        self._ended = False
        self._watches = []
        for decoder, told in zip(self._decoders, channels, strict=True):
            if told.link:
                from .elements_watch import ElementsWatch  # Skyfield is slow to import

                self._watches.append(ElementsWatch(decoder, told.link))
                self._watches[-1].mind(now_s)
        self._recorder = None
        if record:
            description = f"From {source.name}"
            self._recorder = SigmfWriter(Path(record), stream.sample_rate, description, is_iq=is_iq)
            self._recorder.remember(first.mode())

    def run(
        self, stopped: Callable[[], bool] = lambda: False, polls: Sequence[Callable[[], None]] = ()
    ) -> None:
        """Until the input ends or it is `stopped`. `polls` are called many times a second."""
        stream = self._stream
        tuning = f", tuned to {stream.centre_hz / 1e6:.6f} MHz" if stream.centre_hz else ""
        log.info("listening to %s: %s%s", stream.name, stream.form, tuning)
        heard_s = time.monotonic()
        try:
            while not stopped():
                if arrival := self._source.next(_POLL_S):
                    self._take(arrival)
                    self._keep_up()
                    heard_s = time.monotonic()
                else:
                    self._wait(time.monotonic() - heard_s)
                for poll in polls:
                    poll()
                self._count_overflows()
                self._status.show()
            self._drain(_ENDING_S)
        except EOFError:
            pass
        finally:
            self._count_overflows()
            self._each(Decoder.finish)
            self._status.clear()
        if self._fault:
            raise self._fault
        self._ended = True

    def close(self) -> None:
        """Completes the recording. The source stays open."""
        if self._recorder:
            self._recorder.close(failed=not self._ended)

    def tune(self, frequency_hz: float) -> bool:
        """Follow a tracking program: in software within a pass, and otherwise with the radio."""
        decoder, stream = self._decoders[0], self._stream
        if not (decoder.frequency_hz and stream.centre_hz and self._home_hz):
            return False
        reach_hz = 2.2 * LARGEST_DOPPLER * frequency_hz
        if abs(frequency_hz - decoder.frequency_hz) >= reach_hz:
            # Gpredict starts from a frequency of its own, and then comes back to the satellite.
            at_home = abs(frequency_hz - self._home_hz) < reach_hz / 2
            channel_hz = self._home_hz if at_home else frequency_hz
            self._drain()
            alone = len(self._decoders) == 1  # or the other channels would be tuned away
            moved = alone and self._source.retune(channel_hz - decoder.offset_hz)
            if not moved and abs(frequency_hz - stream.centre_hz) > 0.45 * stream.sample_rate:
                return False
            self._drain()  # what is queued was received on the old frequency
            centre_hz = self._source.centre_hz or stream.centre_hz
            self._deliver(decoder.retune(centre_hz, channel_hz, at_home))
            self._mark_capture()
        if isinstance(decoder.tuner, GlidingTuner):
            decoder.tuner.target_hz = frequency_hz - decoder.frequency_hz
        return True

    @property
    def _stream(self) -> Stream:
        return self._decoders[0].stream

    @property
    def _now_s(self) -> float:
        return self._decoders[0].time_s or 0.0

    def _each(self, step: Callable[[Decoder], list[Report]]) -> None:
        for decoder in self._decoders:
            self._deliver(step(decoder))
            if decoder.fault and not self._fault:
                self._fault = decoder.fault
                log.warning("%s; the other framings go on", self._fault)

    def _resume(self, time_s: float) -> None:
        self._each(lambda decoder: decoder.resume(time_s))

    def _drain(self, most_cpu_s: float = math.inf) -> None:
        arrivals, until_s = self._source.waiting(), time.thread_time() + most_cpu_s
        for number, arrival in enumerate(arrivals):
            if time.thread_time() > until_s:
                skipped_s = self._skip(arrivals[number:])
                log.warning("the last %.1f s of samples were not decoded", skipped_s)
                return
            self._take(arrival)

    def _keep_up(self) -> None:
        """A replay waits for the receiver, so all of it is decoded, and alike on any machine."""
        source, before = self._source, self._backlog.haste
        if source.is_replay:
            self._backlog.haste = Haste.none
        elif self._backlog.weigh(source.waiting_s, source.is_full):
            self._skip(source.waiting())
        if self._backlog.haste != before:
            for decoder in self._decoders:
                decoder.set_haste(self._backlog.haste)

    def _skip(self, arrivals: list[Arrival]) -> float:
        """They are still recorded. Returns how long they last."""
        count = sum(len(self._recorded(arrival)) for arrival in arrivals)
        self._each(lambda decoder: decoder.skip(count))
        self._status.skipped_s += count / self._stream.sample_rate
        return count / self._stream.sample_rate

    def _begin(self, first: Arrival) -> None:
        """Set the time. A large transfer is read in pieces, and only its last piece is fresh."""
        arrivals, rate = [first], self._stream.sample_rate
        if self._timekeeper:
            time.sleep(_POLL_S)
            arrivals += self._source.waiting(LARGEST_TRANSFER_S)
            ends_s = itertools.accumulate(len(arrival.frames) / rate for arrival in arrivals)
            first_s = min(one.time_s - end_s for one, end_s in zip(arrivals, ends_s, strict=True))
            self._timekeeper = Timekeeper()
            self._resume(max(first_s, first.time_s - LARGEST_TRANSFER_S))
        self._paused = False
        self._mark_capture()
        for arrival in arrivals:
            self._take(arrival)

    def _take(self, arrival: Arrival) -> None:
        if self._paused:
            self._begin(arrival)
            return
        self._keep_time(len(arrival.frames), arrival.time_s)
        block = self._recorded(arrival)
        self._status.measure(block)
        self._each(lambda decoder: decoder.push(block))
        for watch in self._watches:
            watch.mind(self._now_s)

    def _recorded(self, arrival: Arrival) -> Floats:
        block = swapped(arrival.frames) if self._swap_iq else arrival.frames
        if self._recorder:
            self._recorder.write(as_iq(block) if self._stream.is_iq else block)
        return block

    def _keep_time(self, count: int, arrival_s: float) -> None:
        rate = self._stream.sample_rate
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
            self._resume(self._now_s + correction.seconds)
            self._mark_capture()
        else:
            for decoder in self._decoders:
                decoder.shift_time(correction.seconds)

    def _count_overflows(self) -> None:
        overflows = self._source.overflows
        if overflows > self._status.overflows and time.monotonic() > self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + _WARNING_PERIOD_S
            log.warning("%s has lost samples: the computer did not keep up", self._source.name)
        self._status.overflows = overflows

    def _wait(self, silent_s: float) -> None:
        if silent_s > _GONE_S and self._source.needs_samples:
            raise ValueError(
                f"{self._source.name} has sent nothing for {_GONE_S:g} s: is it unplugged?"
            )
        if silent_s > _PAUSE_S and self._timekeeper and not self._paused:
            self._paused = True
            self._resume(self._now_s)

    def _mark_capture(self) -> None:
        if self._recorder:
            frequency_hz = self._decoders[0].frequency_hz
            self._recorder.capture(self._now_s, self._stream.centre_hz, frequency_hz)

    def _deliver(self, reports: list[Report]) -> None:
        for report in reports:
            self._status.frames += 1
            self._status.offset_hz = report.get("doppler_hz")
            self._status.clear()
            if self._recorder:
                first, count = (
                    round(report[key] * self._stream.sample_rate)
                    for key in ("offset_s", "duration_s")
                )
                self._recorder.annotate(first, count, monitor_line(frame_of(report)), report["hex"])
            for output in self._outputs:
                output(report)
