"""From blocks of samples to reports: the receiver with its tuning, times and channels."""

from __future__ import annotations

import logging
from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..afsk import Frame, Receiver
from ..arrays import Floats
from ..formats.pcm import as_iq
from ..formats.recording import Recording
from ..formats.sigmf import Capture
from .reception import Reception
from .reports import Report
from .tuning import GlidingTuner, OrbitTuner, Tuner

if TYPE_CHECKING:
    from ..orbit import Link

_HIDDEN_DEG = 5.0  # below the horizon: more than refraction, a hill or stale elements explain

log = logging.getLogger(__name__)


class Decoder:
    """Decodes blocks in the form that `source` gives them. Audio is decoded on every channel.

    With `gliding`, the frequency will be given as it changes.
    """

    def __init__(self, reception: Reception, source: Recording, gliding: bool = False) -> None:
        self._reception, self._source, self._gliding = reception, source, gliding
        self.link = reception.link_for(source)
        self._knows_rest_frequency = True
        self._doubts_orbit = False
        self._recent: deque[Report] = deque(maxlen=16)
        self.samples = 0
        self._begin(source.start_s)

    @property
    def time_s(self) -> float | None:
        """The time of the next sample, if it is known."""
        elapsed_s = (self.samples - self._first) / self._source.sample_rate
        return None if self._start_s is None else self._start_s + elapsed_s

    def push(self, block: Floats) -> list[Report]:
        self.samples += len(block)
        if self._source.is_iq:
            iq = as_iq(block)
            columns = [self.tuner.push(iq) if self.tuner else iq]
        else:  # silence stands in for a channel that only repeats the first, which costs less
            first, *others = block.T
            columns = [first, *(0 * c if np.array_equal(c, first) else c for c in others)]
        pairs = zip(self._receivers, columns, strict=True)
        return self._reports([frame for receiver, c in pairs for frame in receiver.push(c)])

    def finish(self) -> list[Report]:
        if self.tuner:  # its filter holds the last few samples back
            tail = self.tuner.push(np.zeros(int(self._source.sample_rate / 100), np.complex64))
            return self._reports(self._receivers[0].push(tail) + self._receivers[0].finish())
        return self._reports([frame for receiver in self._receivers for frame in receiver.finish()])

    def resume(self, time_s: float | None, capture: Capture | None = None) -> list[Report]:
        """Go on after a gap, from `time_s`, and with a capture's tuning if one is given."""
        reports, before = self.finish(), self.tuner
        if capture and capture.centre_hz:
            self._source.centre_hz = capture.centre_hz
            self._source.frequency_hz = capture.frequency_hz
        self._begin(time_s)
        if isinstance(before, GlidingTuner) and isinstance(self.tuner, GlidingTuner):
            self.tuner.target_hz = before.target_hz
        return reports

    def retune(self, centre_hz: float, frequency_hz: float) -> list[Report]:
        """Go on with another satellite, at a frequency that has its Doppler in it."""
        reports = self.finish()
        self._source.centre_hz, self._knows_rest_frequency = centre_hz, False
        self._reception = replace(self._reception, frequency_hz=frequency_hz, offset_hz=None)
        self._begin(self.time_s)
        return reports

    def _place_carrier(self) -> None:
        source, reception = self._source, self._reception
        self.frequency_hz, self.offset_hz = reception.frequency_hz, reception.offset_hz or 0.0
        if source.centre_hz and reception.offset_hz is None:
            self.frequency_hz = self.frequency_hz or source.frequency_hz or source.centre_hz
            self.offset_hz = self.frequency_hz - source.centre_hz
        elif source.centre_hz:
            self.frequency_hz = self.frequency_hz or source.centre_hz + self.offset_hz

    def _check(self) -> None:
        source, reception = self._source, self._reception
        if not source.is_iq and (reception.direct_fsk or reception.offset_hz):
            option = "--modulation fsk" if reception.direct_fsk else "--offset"
            raise ValueError(f"{source.name} is read as audio, and {option} is for IQ (--iq)")
        if source.is_iq and abs(self.offset_hz) > source.sample_rate / 2:
            raise ValueError(
                f"{source.name}: the carrier would be {self.offset_hz:+.0f} Hz from the middle of "
                f"a band that reaches {source.sample_rate / 2:.0f} Hz either way"
            )
        if self.link and source.is_iq and not self.frequency_hz:
            raise ValueError(f"{source.name} does not say its frequency: give --frequency")

    def _begin(self, start_s: float | None) -> None:
        source, reception = self._source, self._reception
        self._place_carrier()
        self._check()
        self._first, self._start_s = self.samples, start_s
        self.tuner: Tuner | None = None
        if source.is_iq and self.frequency_hz:
            tuning = source.sample_rate, self.offset_hz, self.frequency_hz
            if self.link and start_s is not None:
                self.tuner = OrbitTuner(*tuning, self.link, start_s)
            elif self._gliding:
                self.tuner = GlidingTuner(*tuning)
        signal = ("fsk" if reception.direct_fsk else "fm") if source.is_iq else "audio"
        try:
            self._receivers = [
                Receiver(
                    signal,
                    self.tuner.sample_rate if self.tuner else source.sample_rate,
                    reception.modem,
                    offset_hz=self.offset_hz if source.is_iq and not self.tuner else 0.0,
                    repair=reception.repair,
                )
                for _ in range(1 if source.is_iq else source.channels)
            ]
        except ValueError as error:
            raise ValueError(f"{source.name}: {error}") from None

    def _reports(self, frames: list[Frame]) -> list[Report]:
        reports = []
        for report in map(self._report, frames):
            if not any(_same_frame(report, earlier) for earlier in self._recent):
                self._recent.append(report)
                reports.append(report)
        return reports

    def _report(self, frame: Frame) -> Report:
        report: Report = {
            "hex": frame.data.hex(),
            "offset_s": round(self._first / self._source.sample_rate + frame.offset_s, 5),
            "duration_s": round(frame.duration_s, 4),
            "repaired": frame.repaired,
            "branch": frame.branch,
            "ebn0_db": round(frame.ebn0_db, 1),
            "baud": round(frame.baud, 2),
            "mark_hz": round(frame.mark_hz, 1),
            "space_hz": round(frame.space_hz, 1),
        }
        if self._start_s is not None:
            report["time_s"] = round(self._start_s + frame.offset_s, 5)
            if link := self.link:
                report["elevation_deg"] = round(self._elevation_deg(link, report["time_s"]), 2)
        if self._source.is_iq:
            shift_hz = self.tuner.shift_hz(frame.offset_s) if self.tuner else 0.0
            carrier_hz = self.offset_hz + shift_hz + frame.doppler_hz
            rest_hz = self.offset_hz
            if self._source.centre_hz and self.frequency_hz:
                report["frequency_hz"] = round(self._source.centre_hz + carrier_hz, 2)
                rest_hz = self.frequency_hz - self._source.centre_hz
            report["carrier_offset_hz"] = round(carrier_hz, 2)
            if self._knows_rest_frequency:
                report["doppler_hz"] = round(carrier_hz - rest_hz, 2)
            report["doppler_sigma_hz"] = max(round(frame.doppler_sigma_hz, 2), 0.01)
        return report

    def _elevation_deg(self, link: Link, time_s: float) -> float:
        seen = link.geometry(time_s)
        if seen.elevation_deg[0] < seen.horizon_deg[0] - _HIDDEN_DEG and not self._doubts_orbit:
            self._doubts_orbit = True
            log.warning(
                "%s: a frame came with %s below the horizon: check the orbit and the time",
                *(self._source.name, link.transmitter),
            )
        return float(seen.elevation_deg[0])


def _same_frame(first: Report, second: Report) -> bool:
    apart_s = abs(first["offset_s"] - second["offset_s"])
    return first["hex"] == second["hex"] and apart_s < first["duration_s"] / 2
