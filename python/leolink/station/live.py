"""Samples as they arrive: from a pipe, from UDP, or from a GNU Radio source."""

import os
import queue
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..formats.files import errors_naming
from ..formats.pcm import Encoding, FrameAssembler

_CHUNKS_QUEUED = 2048  # of up to 64 KiB: some seconds even of wideband IQ
_READ_BYTES = 1 << 16
_LEVELS_THAT_TELL = 4  # with fewer in a datagram, mono would pass for stereo


class Arrival(NamedTuple):
    frames: Floats
    time_s: float  # by the wall clock


class LiveInput:
    """A thread reads and queues, so the source is not held up while a frame is worked on."""

    needs_samples = False  # whether a silence means that the source is gone
    knows_rate = False  # whether the source has confirmed its sample rate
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

    def waiting(self) -> list[Arrival]:
        """What has arrived and not been taken, short of the end."""
        arrivals = []
        for _ in range(self._queue.qsize()):
            if isinstance(item := self._queue.queue[0], OSError) or not item[0]:
                break
            arrivals.append(self.next(0))
        return [arrival for arrival in arrivals if arrival]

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


def udp_reader(host: str, port: int, mono: bool) -> tuple[Callable[[], bytes], int]:
    """A function that waits for the next datagram, and the port that it listens on.

    With `mono`, 16-bit audio whose two channels are the same becomes one: gqrx sends FM so when
    its Stereo box is ticked.
    """
    receivers = [_bound(host, port)]
    port = receivers[0].getsockname()[1]
    if host == "127.0.0.1":  # gqrx sends to "localhost", which may be either
        with suppress(OSError, ValueError):
            receivers.append(_bound("::1", port))
    stereo = False

    def read() -> bytes:
        nonlocal stereo
        while not (datagram := select.select(receivers, [], [])[0][0].recv(_READ_BYTES)):
            pass
        if not mono or len(datagram) % 4:
            return datagram
        left, right = np.frombuffer(datagram, "<i2").reshape(-1, 2).T
        if len(np.unique(left)) > _LEVELS_THAT_TELL:
            stereo = np.array_equal(left, right)
        return left.tobytes() if stereo else datagram

    return read, port


def _bound(host: str, port: int) -> socket.socket:
    receiver = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
    try:
        receiver.bind((host, port))
    except OSError as error:
        receiver.close()
        raise ValueError(f"cannot listen on {host} UDP port {port}: {error.strerror}") from None
    return receiver
