"""Samples as they arrive: from a pipe, from UDP, or from a GNU Radio source."""

import logging
import math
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
from ..checks import check_choice
from ..formats.files import errors_naming
from ..formats.pcm import RAW_FORMATS, Encoding, FrameAssembler
from ..formats.wav import is_wav

_CHUNKS_QUEUED = 2048  # of up to 64 KiB: some seconds even of wideband IQ
_READ_BYTES = 1 << 16
_LEVELS_THAT_TELL = 4  # with fewer in a datagram, mono would pass for stereo
_REPLAY_S = 3.0  # no radio is so far ahead of the clock

log = logging.getLogger(__name__)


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
        self.is_replay = False  # samples come faster than a radio would give them
        self._assembler = FrameAssembler(encoding)
        self._bytes_per_s = encoding.width * encoding.channels * sample_rate
        self._bytes_read = self._bytes_taken = 0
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
        self._bytes_taken += len(item[0])
        return Arrival(self._assembler.push(item[0]), item[1])

    @property
    def waiting_s(self) -> float:
        """How long the samples last that have arrived and not been taken."""
        return (self._bytes_read - self._bytes_taken) / self._bytes_per_s

    @property
    def is_full(self) -> bool:
        return self._queue.full()

    def waiting(self, most_s: float = math.inf) -> list[Arrival]:
        """What has arrived and not been taken, short of the end."""
        arrivals, until = [], self._bytes_taken + most_s * self._bytes_per_s
        for _ in range(self._queue.qsize()):
            if self._bytes_taken > until:
                break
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
                first_s = 0.0
                while data := read():
                    first_s = first_s or time.monotonic()
                    read_s = (self._bytes_read + len(data)) / self._bytes_per_s
                    self.is_replay |= read_s > _REPLAY_S + 1.001 * (time.monotonic() - first_s)
                    self._bytes_read += len(data)
                    self._queue.put((data, time.time()))
            self._queue.put((b"", 0.0))
        except OSError as error:
            self._queue.put(error)


def pipe_input(sample_rate: float, format: str = "s16", descriptor: int = 0) -> LiveInput:
    """Raw samples from standard input, or from another file descriptor."""
    check_choice("format", format, RAW_FORMATS)
    name = f"descriptor {descriptor}" if descriptor else "standard input"

    def read() -> bytes:
        data = os.read(descriptor, _READ_BYTES)
        if is_wav(data):
            log.warning("%s is WAV, and listen takes raw samples: give --rate, or use decode", name)
        return data

    return LiveInput(name, RAW_FORMATS[format], sample_rate, read)


def udp_input(
    port: int = 7355, sample_rate: float = 48e3, format: str = "s16", host: str = "127.0.0.1"
) -> LiveInput:
    """Raw samples in datagrams: by default, gqrx's audio."""
    check_choice("format", format, RAW_FORMATS)
    read, port = udp_reader(host, port, mono=format == "s16")
    return LiveInput(f"UDP port {port}", RAW_FORMATS[format], sample_rate, read)


def sound_card_input(device: str = "default", sample_rate: float = 48e3) -> LiveInput:
    from .radios import SoundCard  # GNU Radio is slow to import

    return SoundCard(device, sample_rate)


def radio_input(
    device: str,
    frequency_hz: float,
    *,
    offset_hz: float | None = None,
    sample_rate: float | None = None,
    gain_db: float | None = None,
    antenna: str | None = None,
) -> LiveInput:
    """A SoapySDR device, tuned so that `frequency_hz` lies at `offset_hz` in its band."""
    from .radios import SoapyRadio

    return SoapyRadio(
        device,
        frequency_hz,
        offset_hz=offset_hz,
        sample_rate=sample_rate,
        gain_db=gain_db,
        antenna=antenna,
    )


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
