"""From blocks of samples to reports: the receiver with its tuning, times and channels."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..bindings.modem import Haste
from ..formats.pcm import as_iq
from ..formats.sigmf import Capture
from ..grsatellites.telemetry import Telemetry
from ..modem.framing import AX25, CODED, split_framing
from ..modem.mode import Transmitter
from .demodulator import Demodulator, Heard, Samples, demodulators_for, workable
from .finder import Finder
from .findings import Findings, describe_signal
from .misses import Misses
from .reception import Reception
from .reports import Report
from .stream import Stream
from .survey import SWAPPED
from .tuning import GlidingTuner, OrbitTuner, Tuner

if TYPE_CHECKING:
    from ..orbit import Link

_UNKNOWN_REACH_HZ = 30e3  # is kept as well around a carrier whose modem is to be found
_HIDDEN_DEG = 5.0  # below the horizon: more than refraction, a hill or stale elements explain
_ORBIT_TOLERANCE = 1e-5  # of the carrier: a transmitter's own error, and that of stale elements

log = logging.getLogger(__name__)


class Decoder:
    """Decodes blocks in the form that `stream` describes. Audio is decoded on every channel.

    With `gliding`, the frequency will be given as it changes.
    """

    def __init__(self, reception: Reception, stream: Stream, gliding: bool = False) -> None:
        self._reception, self.stream, self._gliding = reception, stream, gliding
        self.link = reception.link_for(stream)
        self._told_hz = reception.frequency_hz, reception.offset_hz
        self._knows_rest_frequency = True
        self._doubts_orbit = self._doubts_iq = self._crowded = False
        self._transmitters = None if reception.satyaml else reception.transmitters
        self.misses = Misses(stream.name, reception.verbose)
        self._findings = Findings(stream.name) if reception.auto else None
        self._telemetry = Telemetry(reception.satyaml) if reception.telemetry else None
        self._recent: deque[Report] = deque(maxlen=256)
        self.samples = 0
        self.fault: ValueError | None = None  # why a deframer has stopped; the others go on
        self._haste = Haste.none
        self._begin(stream.start_s)

    @property
    def time_s(self) -> float | None:
        """The time of the next sample, if it is known."""
        elapsed_s = (self.samples - self._first) / self.stream.sample_rate
        return None if self._start_s is None else self._start_s + elapsed_s

    def push(self, block: Floats) -> list[Report]:
        self.samples += len(block)
        if self.stream.is_iq:
            iq = as_iq(block)
            columns = [self.tuner.push(iq) if self.tuner else iq]
        else:  # silence stands in for a channel that only repeats the first, which costs less
            first, *others = block.T
            columns = [first, *(0 * c if np.array_equal(c, first) else c for c in others)]
        pairs = zip(self._demodulators, columns, strict=True)
        reports = self._reports([h for all, c in pairs for one in all for h in one.push(c)])
        self.misses.settle(self.samples / self.stream.sample_rate)
        if not self._crowded and any(one.crowded for one in self._demodulators[0]):
            self._crowded = True
            log.warning(
                "%s has more signals at once than can be received: "
                "the weakest are left; narrow --search",
                self.stream.name,
            )
        return reports

    def finish(self) -> list[Report]:
        heard = []
        if self.tuner:  # its filter holds the last few samples back
            tail = self.tuner.push(np.zeros(int(self.stream.sample_rate / 100), np.complex64))
            heard = [h for one in self._demodulators[0] for h in one.push(tail)]
        heard += [h for all in self._demodulators for one in all for h in one.finish()]
        reports = self._reports(heard)
        self.misses.settle(math.inf)
        return reports

    def set_haste(self, haste: Haste) -> None:
        self._haste = haste
        for one in (one for all in self._demodulators for one in all):
            one.set_haste(haste)

    def skip(self, count: int) -> list[Report]:
        """Go on after so many samples that are not decoded."""
        reports = self.finish()
        self.samples += count
        self._begin_again(self.time_s)
        return reports

    def shift_time(self, seconds: float) -> None:
        """Put the time right by a little, with no break in reception."""
        if self._start_s is not None:
            self._start_s += seconds

    def follow(self, link: Link) -> None:
        """Go on with this orbit, and the time as it now is. It costs a frame that is on the air."""
        self.link = link
        if isinstance(self.tuner, OrbitTuner) and self._start_s is not None:
            self.tuner.follow(link, self._start_s)

    def expected_hz(self) -> float:
        """Where in the band the carrier should have been, half-way through the samples so far."""
        middle_s = (self.samples - self._first) / self.stream.sample_rate / 2
        return self.offset_hz + (self.tuner.shift_hz(middle_s) if self.tuner else 0)

    def unknown_signal(self) -> str | None:
        """With `--baud auto`, the clearest signal that gave no frame."""
        for one in (one for all in self._demodulators for one in all):
            if isinstance(one, Finder) and one.unknown:
                start_s = self._first / self.stream.sample_rate + one.unknown.offset_s
                return describe_signal(one.unknown.guess, start_s)
        return None

    def resume(self, time_s: float | None, capture: Capture | None = None) -> list[Report]:
        """Go on after a gap, from `time_s`, and with a capture's tuning if one is given."""
        reports = self.finish()
        if capture and capture.centre_hz:
            self.stream = replace(
                self.stream, centre_hz=capture.centre_hz, frequency_hz=capture.frequency_hz
            )
        self._begin_again(time_s)
        return reports

    def retune(self, centre_hz: float, frequency_hz: float, at_rest: bool) -> list[Report]:
        """Go on with another satellite. Unless `at_rest`, the frequency has its Doppler in it."""
        reports = self.finish()
        self.stream, self._knows_rest_frequency = replace(self.stream, centre_hz=centre_hz), at_rest
        self._told_hz = frequency_hz, None
        self._begin(self.time_s)
        return reports

    def _begin_again(self, time_s: float | None) -> None:
        before = self.tuner
        self._begin(time_s)
        if isinstance(before, GlidingTuner) and isinstance(self.tuner, GlidingTuner):
            self.tuner.target_hz = before.target_hz

    def _place_carrier(self) -> None:
        stream, (frequency_hz, offset_hz) = self.stream, self._told_hz
        self.frequency_hz, self.offset_hz = frequency_hz, offset_hz or 0.0
        self._in_band_hz: list[float] = []  # the listed frequencies, where nothing else is told
        if stream.centre_hz and offset_hz is None:
            if not (frequency_hz or stream.frequency_hz):
                listed = (one.frequency_hz or 0 for one in self._reception.transmitters)
                reach_hz = 0.4 * stream.sample_rate
                self._in_band_hz = [hz for hz in listed if abs(hz - stream.centre_hz) < reach_hz]
            self.frequency_hz = (
                frequency_hz or stream.frequency_hz or [*self._in_band_hz, stream.centre_hz][0]
            )
            self.offset_hz = self.frequency_hz - stream.centre_hz if stream.is_iq else 0.0
        elif stream.centre_hz:
            self.frequency_hz = frequency_hz or stream.centre_hz + self.offset_hz

    def _check(self) -> None:
        stream, reception = self.stream, self._reception
        in_sideband = any(one.modulation == "bpsk" for one in reception.transmitters)
        if not (stream.is_iq or in_sideband) and reception.offset_hz:
            raise ValueError(f"{stream.name} is read as audio, and --offset is for IQ (--iq)")
        if stream.is_iq and abs(self.offset_hz) > stream.sample_rate / 2:
            raise ValueError(
                f"{stream.name}: the carrier would be {self.offset_hz:+.0f} Hz from the middle of "
                f"a band that reaches {stream.sample_rate / 2:.0f} Hz either way"
            )
        if reception.ppm and not (stream.is_iq and self.frequency_hz):
            raise ValueError(f"{stream.name}: --ppm needs IQ, and its --frequency or --centre")
        if self.link and stream.is_iq and not self.frequency_hz:
            raise ValueError(f"{stream.name} does not say its frequency: give --frequency")

    def _begin(self, start_s: float | None) -> None:
        stream, reception = self.stream, self._reception
        self._place_carrier()
        self._check()
        self._first, self._start_s = self.samples, start_s
        self.tuner: Tuner | None = None
        # A crystal that runs fast tunes the radio high, and so moves every carrier down.
        tuned_hz = self.offset_hz - reception.ppm * 1e-6 * (self.frequency_hz or 0)
        if stream.is_iq and self.frequency_hz:
            tuning = (
                stream.sample_rate,
                tuned_hz,
                self.frequency_hz,
                reception.search_hz
                + max(one.reach_hz() + abs(self._apart_hz(one)) for one in reception.transmitters)
                + _UNKNOWN_REACH_HZ * reception.auto,
            )
            if self.link and start_s is not None:
                self.tuner = OrbitTuner(*tuning, self.link, start_s)
            elif self._gliding:
                self.tuner = GlidingTuner(*tuning)
        rate, offset_hz = (
            (self.tuner.sample_rate, 0.0)
            if self.tuner
            else (stream.sample_rate, tuned_hz * stream.is_iq)
        )
        samples = Samples(stream.is_iq, rate, offset_hz, reception.search_hz)
        try:
            self._transmitters = self._transmitters or workable(reception.transmitters, samples)
            self._demodulators: list[Sequence[Demodulator | Finder]] = [
                [Finder(samples, reception.repair)]
                if reception.auto
                else demodulators_for(
                    {one: self._apart_hz(one) for one in self._transmitters},
                    samples,
                    reception.repair,
                )
                for _ in range(1 if stream.is_iq else stream.channels)
            ]
        except ValueError as error:
            raise ValueError(f"{stream.name}: {error}") from None
        self.set_haste(self._haste)

    def _apart_hz(self, transmitter: Transmitter) -> float:
        if self.stream.is_iq and transmitter.frequency_hz in self._in_band_hz:
            return (transmitter.frequency_hz or 0) - self._in_band_hz[0]
        return 0.0

    def _reports(self, heard: list[Heard]) -> list[Report]:
        for one in (one for all in self._demodulators for one in all):
            self.fault = self.fault or one.fault
        reports = []
        for frame in sorted(heard, key=lambda one: one.offset_s):
            self.misses.add(report := self._report(frame))
            if "hex" in report and self._is_new(report):
                reports.append(report)
                if self._findings:
                    self._findings.add(
                        frame.transmitter, report.get("frequency_hz", self.frequency_hz)
                    )
                if self._telemetry:
                    report["telemetry"] = self._telemetry.fields(frame.transmitter.name, frame.data)
        return reports

    def _is_new(self, frame: Report) -> bool:
        """Another channel or deframer may have given it already, or another frame in its place."""

        def clashes(other: Report) -> bool:
            ends_s = (one["offset_s"] + one["duration_s"] for one in (frame, other))
            shared_s = min(ends_s) - max(frame["offset_s"], other["offset_s"])
            apart_hz = frame.get("carrier_offset_hz", 0) - other.get("carrier_offset_hz", 0)
            rival = frame["framing"] != other["framing"] and abs(apart_hz) < frame["baud"]
            return bool(
                shared_s > min(frame["duration_s"], other["duration_s"]) / 2
                and (
                    frame["hex"] == other["hex"] or (rival and frame["framing"] not in AX25 + CODED)
                )
            )

        if any(map(clashes, self._recent)):
            return False
        self._recent.append(frame)
        return True

    def _report(self, heard: Heard) -> Report:
        measured = heard.measured
        report: Report = (
            {"progress": heard.progress} if heard.progress else {"hex": heard.data.hex()}
        )
        report |= {
            "offset_s": round(self._first / self.stream.sample_rate + heard.offset_s, 5),
            "duration_s": round(heard.duration_s, 4),
            "repaired": heard.repaired,
            "branch": measured.branch,
            "ebn0_db": round(measured.ebn0_db, 1),
            "baud": round(measured.baud, 2),
        }
        if math.isfinite(measured.mark_hz):
            report |= {
                "mark_hz": round(measured.mark_hz, 1),
                "space_hz": round(measured.space_hz, 1),
            }
        if heard.data:
            report["modulation"] = heard.transmitter.modulation_name
            report["framing"] = split_framing(heard.transmitter.framing)[0]
            if heard.transmitter.name:
                report["transmitter"] = heard.transmitter.name
        if self._start_s is not None:
            report["time_s"] = round(self._start_s + heard.offset_s, 5)
        if math.isfinite(measured.doppler_hz):
            report |= self._carrier(heard)
        if self.link and "time_s" in report and "hex" in report:
            report |= self._against_orbit(self.link, report, measured.doppler_hz)
        return report

    def _carrier(self, heard: Heard) -> Report:
        sigma = {"doppler_sigma_hz": max(round(heard.measured.doppler_sigma_hz, 2), 0.01)}
        if not self.stream.is_iq:  # SSB audio, in which only --offset can say where it rests
            audio_hz, told_hz = (
                heard.apart_hz + heard.measured.doppler_hz,
                self._reception.offset_hz,
            )
            doppler = {"doppler_hz": round(audio_hz - told_hz, 2)} if told_hz else {}
            return {"carrier_offset_hz": round(audio_hz, 2), **doppler, **sigma}
        shift_hz = self.tuner.shift_hz(heard.offset_s) if self.tuner else 0.0
        carrier_hz = self.offset_hz + heard.apart_hz + shift_hz + heard.measured.doppler_hz
        report: Report = {}
        rest_hz = self.offset_hz
        if self.stream.centre_hz and self.frequency_hz:
            report["frequency_hz"] = round(self.stream.centre_hz + carrier_hz, 2)
            rest_hz = self.frequency_hz - self.stream.centre_hz
        report["carrier_offset_hz"] = round(carrier_hz, 2)
        if self._knows_rest_frequency:
            report["doppler_hz"] = round(carrier_hz - rest_hz - heard.apart_hz, 2)
        return report | sigma

    def _against_orbit(self, link: Link, frame: Report, residual_hz: float) -> Report:
        seen, name = link.geometry(frame["time_s"]), self.stream.name
        visible = bool(seen.elevation_deg[0] >= seen.horizon_deg[0] - _HIDDEN_DEG)
        if not visible and not self._doubts_orbit:
            self._doubts_orbit = True
            log.warning(
                "%s: a frame came with %s below the horizon: check the orbit and the time",
                *(name, link.transmitter),
            )
        report: Report = {
            "elevation_deg": round(float(seen.elevation_deg[0]), 2),
            "fits_orbit": visible,
        }
        if "doppler_hz" in frame and self.frequency_hz and self.stream.is_iq:
            tolerance_hz = _ORBIT_TOLERANCE * self.frequency_hz
            report["doppler_residual_hz"] = round(residual_hz, 2)
            report["fits_orbit"] = visible and abs(residual_hz) < tolerance_hz
            mirrored_hz = 2 * frame["carrier_offset_hz"] - residual_hz
            if abs(residual_hz) > tolerance_hz > 4 * abs(mirrored_hz) and not self._doubts_iq:
                self._doubts_iq = True
                log.warning("%s: %s", name, SWAPPED)
        return report
