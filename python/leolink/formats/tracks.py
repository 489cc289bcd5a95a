"""Writing a tracked frequency for other programs: strf, gr-satellites, and CCSDS TDM."""

import logging
import math
import os
import time
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple, TextIO

from .measurements import ECHO, FIRST_DATE_S, UNIX_EPOCH_MJD
from .times import format_time

log = logging.getLogger(__name__)


class Point(NamedTuple):
    link: str
    time_s: float
    doppler_hz: float
    range_m: float = math.nan
    strength: float = math.nan


def _date(point: Point) -> float:
    if point.time_s < FIRST_DATE_S:
        raise ValueError(f"time_s is {point.time_s:g}, but this format needs dates: give --start")
    return point.time_s


class StrfWriter:
    """Lines of MJD, frequency, strength and site, and a radar's site if the point had one.

    With `from_links` each point's link is its site, unless `site` is given. Where neither says,
    the site is strf's own setting, ST_COSPAR.
    """

    def __init__(
        self, stream: TextIO, carrier_hz: float, site: int | None, from_links: bool
    ) -> None:
        self._stream, self._carrier_hz, self._from_links = stream, carrier_hz, from_links
        self._site = "" if site is None else f"{site:04d}"

    @cached_property
    def _default_site(self) -> str:
        if (own := os.environ.get("ST_COSPAR", "").strip()).isdecimal():
            return f"{int(own):04d}"
        log.warning("the site is written as 0000, and rffit needs it in its sites.txt: give --site")
        return "0000"

    def write(self, point: Point) -> None:
        mjd = _date(point) / 86_400 + UNIX_EPOCH_MJD
        strength = point.strength if math.isfinite(point.strength) else 1.0
        own, _, radar = (point.link if self._from_links else "").partition(ECHO)
        site = f"{self._site or own or self._default_site} {radar}".rstrip()
        frequency_hz = self._carrier_hz + point.doppler_hz
        self._stream.write(f"{mjd:.9f} {frequency_hz:.3f} {strength:.3f} {site}\n")

    def close(self) -> None:
        pass


class DopplerFileWriter:
    """Lines of time and Doppler. gr-satellites interpolates them, so time must rise."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._last: Point | None = None

    def write(self, point: Point) -> None:
        if self._last and point.link != self._last.link:
            raise ValueError(
                f"a Doppler file holds one link, not both {self._last.link!r} and {point.link!r}"
            )
        if not self._last or point.time_s > self._last.time_s + 1e-6:
            self._stream.write(f"{point.time_s:.6f} {point.doppler_hz:.4f}\n")
            self._last = point

    def close(self) -> None:
        pass


class TdmWriter:
    """A Tracking Data Message, version 2.0, as keyword-value text: one-way, dated on reception."""

    _POINTS_AT_ONCE = 10_000  # gathered, so that interleaved links make long segments

    def __init__(
        self, stream: TextIO, carrier_hz: float, wavelength_m: float, sender: str, receiver: str
    ) -> None:
        self._stream, self._carrier_hz, self._wavelength_m = stream, carrier_hz, wavelength_m
        self._sender, self._receiver = sender, receiver
        self._points: list[Point] = []
        stream.write(
            "CCSDS_TDM_VERS = 2.0\n"
            "COMMENT Filtered estimates. Range and Doppler include the offset of the two clocks.\n"
            f"CREATION_DATE = {format_time(time.time()).removesuffix('Z')}\n"
            "ORIGINATOR = LEOLINK\n"
        )

    def write(self, point: Point) -> None:
        _date(point)
        self._points.append(point)
        if len(self._points) == self._POINTS_AT_ONCE:
            self.close()

    def close(self) -> None:
        # The standard wants each keyword's times in order, and each time once.
        links: dict[str, dict[float, Point]] = defaultdict(dict)
        for point in self._points:
            links[point.link][round(point.time_s, 6)] = point
        self._points = []
        for link, points in links.items():
            self._write_segment(link, [points[time_s] for time_s in sorted(points)])

    def _write_segment(self, link: str, points: list[Point]) -> None:
        epochs = [format_time(point.time_s, 6).removesuffix("Z") for point in points]
        lines = [
            "META_START",
            "TIME_SYSTEM = UTC",
            f"PARTICIPANT_1 = {_as_name(self._sender or link or 'TRANSMITTER')}",
            f"PARTICIPANT_2 = {_as_name(self._receiver or link or 'RECEIVER')}",
            "MODE = SEQUENTIAL",
            "PATH = 1,2",
            "TIMETAG_REF = RECEIVE",
            "RANGE_UNITS = km",
            "META_STOP",
            "DATA_START",
            f"TRANSMIT_FREQ_1 = {epochs[0]} {self._carrier_hz:.3f}",
        ]
        for epoch, point in zip(epochs, points, strict=True):
            rate_kmps = -point.doppler_hz * self._wavelength_m / 1e3
            lines.append(f"RECEIVE_FREQ_2 = {epoch} {self._carrier_hz + point.doppler_hz:.4f}")
            lines.append(f"DOPPLER_INSTANTANEOUS = {epoch} {rate_kmps:.9f}")
            if math.isfinite(point.range_m):
                lines.append(f"RANGE = {epoch} {point.range_m / 1e3:.7f}")
        self._stream.write("\n".join([*lines, "DATA_STOP\n"]))


def _as_name(text: str) -> str:
    """One line of ASCII."""
    return " ".join(text.split()).encode("ascii", "replace").decode()
