"""Samples as they arrive: from a pipe, from UDP, or from a GNU Radio source."""

import math
import os
import queue
import socket
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Floats
from ..formats.files import errors_naming
from ..formats.pcm import Encoding, FrameAssembler

_CHUNKS_QUEUED = 2048  # of up to 64 KiB: some seconds even of wideband IQ
_READ_BYTES = 1 << 16


class Arrival(NamedTuple):
    frames: Floats
    time_s: float  # by the wall clock


class LiveInput:
    """A thread reads and queues, so the source is not held up while a frame is worked on."""

    needs_samples = False  # whether a silence means that the source is gone
    overflows = 0

    def __init__(
        self, name: str, encoding: Encoding, sample_rate: float, read: Callable[[], bytes]
    ) -> None:
        self.name, self.channels, self.sample_rate = name, encoding.channels, sample_rate
        self.centre_hz: float | None = None
        self._assembler = FrameAssembler(encoding)
        self._queue: queue.Queue[tuple[bytes, float] | OSError] = queue.Queue(_CHUNKS_QUEUED)
        threading.Thread(target=self._read_all, args=[read], daemon=True).start()

    def next(self, timeout_s: float) -> Arrival | None:
        """Nothing if nothing came in time. Raises EOFError at the end."""
        try:
            item = self._queue.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if isinstance(item, OSError):
            raise item
        if not item[0]:
            raise EOFError
        return Arrival(self._assembler.push(item[0]), item[1])

    def backlog(self) -> int:
        return self._queue.qsize()

    def retune(self, centre_hz: float) -> bool:
        return False

    def close(self) -> None:
        """Let go of the source."""

    def _read_all(self, read: Callable[[], bytes]) -> None:
        try:
            with errors_naming(self.name):
                while data := read():
                    self._queue.put((data, time.time()))
            self._queue.put((b"", 0.0))
        except OSError as error:
            self._queue.put(error)


def reader_of(descriptor: int) -> Callable[[], bytes]:
    return lambda: os.read(descriptor, _READ_BYTES)


def udp_reader(host: str, port: int) -> tuple[Callable[[], bytes], int]:
    """A function that waits for the next datagram, and the port that it listens on."""
    receiver = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
    try:
        receiver.bind((host, port))
    except OSError as error:
        raise ValueError(f"cannot listen on {host} UDP port {port}: {error.strerror}") from None

    def read() -> bytes:
        while not (datagram := receiver.recv(_READ_BYTES)):
            pass
        return datagram

    return read, receiver.getsockname()[1]


class Timekeeper:
    """Holds the time by the sample count against the wall clock, which reveals lost samples.

    Samples arrive late by varying amounts, so only the smallest lag over some seconds counts.
    """

    _WINDOW_S = 2.0
    _LOST_S = 0.3
    _DRIFT_S = 1.0  # a fast sample clock is put right when it is this far ahead
    _WORST_DRIFT = 1e-3  # beyond which the input is taken as a replay, and left alone

    def __init__(self) -> None:
        self._set_s: float | None = None  # when the time was last put right
        self._window: tuple[float, float] | None = None  # its start, and its smallest lag

    def correction_s(self, counted_s: float, arrival_s: float) -> float:
        """What to add to the counted time: nearly always zero."""
        self._set_s = self._set_s or arrival_s
        start_s, lag_s = self._window or (arrival_s, math.inf)
        lag_s = min(lag_s, arrival_s - counted_s)
        if arrival_s - start_s < self._WINDOW_S:
            self._window = start_s, lag_s
            return 0.0
        self._window = None
        ahead = self._DRIFT_S < -lag_s < self._WORST_DRIFT * (arrival_s - self._set_s)
        if lag_s < self._LOST_S and not ahead:
            return 0.0
        self.restart()
        return lag_s

    def restart(self) -> None:
        self._set_s = self._window = None
