"""Samples as plain numbers in a stream of bytes."""

import io
import logging
import math
import re
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Samples

_CHUNK_BYTES = 1 << 18

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Encoding:
    kind: str  # "i", "u" or "f"
    width: int  # bytes in each number
    channels: int = 1
    order: str = "<"

    def decode(self, data: bytes) -> Floats:
        """A row for each frame, with full scale at 1."""
        if self.width == 3:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return Encoding("i", 4, self.channels).decode(wide.tobytes())
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, f"{self.order}{self.kind}{self.width}").astype(np.float32)
        if self.kind != "f":
            half = 2.0 ** (8 * self.width - 1)
            if self.kind == "u":
                values -= half - 0.5
            values *= 1 / half
        return values.reshape(-1, self.channels)


def as_iq(frames: Floats) -> Samples:
    """Two channels as complex samples, I first."""
    return frames.view(np.complex64)[:, 0]


def swapped(frames: Floats) -> Floats:
    return np.ascontiguousarray(frames[:, ::-1])


RAW_FORMATS = {
    "cu8": Encoding("u", 1, 2),
    "cs8": Encoding("i", 1, 2),
    "cs16": Encoding("i", 2, 2),
    "cf32": Encoding("f", 4, 2),
    "s16": Encoding("i", 2),
    "f32": Encoding("f", 4),
}


def sigmf_encoding(datatype: str) -> Encoding:
    match = re.fullmatch(r"([cr])(f32|f64|[iu]8|[iu]16|[iu]32)(_le|_be)?", datatype)
    if not match:
        raise ValueError(f"unknown core:datatype {datatype!r}")
    channels, order = 2 if match[1] == "c" else 1, ">" if match[3] == "_be" else "<"
    return Encoding(match[2][0], int(match[2][1:]) // 8, channels, order)


class FrameAssembler:
    """Decodes bytes that arrive in pieces of any length."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._frame_bytes = encoding.width * encoding.channels
        self.rest = b""

    def push(self, data: bytes) -> Floats:
        data = self.rest + data
        whole = len(data) - len(data) % self._frame_bytes
        self.rest = data[whole:]
        return self._encoding.decode(data[:whole])


def read_chunks(
    stream: io.BufferedReader, limit: float = math.inf
) -> Generator[bytes, None, float]:
    """Bytes as they arrive, up to `limit`. Returns how many short of that the stream ended."""
    while limit and (data := stream.read1(int(min(limit, _CHUNK_BYTES)))):
        limit -= len(data)
        yield data
    return limit


def read_frames(chunks: Iterable[bytes], encoding: Encoding, name: str) -> Iterator[Floats]:
    assembler = FrameAssembler(encoding)
    yield from filter(len, map(assembler.push, chunks))
    if assembler.rest:
        log.warning("%s ends in the middle of a sample", name)
