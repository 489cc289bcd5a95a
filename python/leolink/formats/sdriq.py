"""SDRangel's .sdriq recordings: a header of 32 bytes, and then IQ."""

import io
import struct
import zlib
from collections.abc import Iterator

from ..arrays import Floats
from .pcm import Encoding

_HEADER = struct.Struct("<IQQI4xI")
_LATEST_S = 1e11  # older versions count in seconds, and newer ones in milliseconds


def read_header(stream: io.BufferedReader, name: str) -> tuple[Encoding, float, float, float]:
    """The encoding, the sample rate, the tuning and the start."""
    header = stream.read(_HEADER.size)
    rate, centre_hz, start, bits, check = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
    if zlib.crc32(header[:-4]) != check or bits not in (16, 24):
        raise ValueError(f"{name}: the .sdriq header is damaged")
    encoding = Encoding("i", 2 if bits == 16 else 4, 2)
    return encoding, rate, centre_hz, start / 1e3 if start > _LATEST_S else start


def scaled(frames: Iterator[Floats], encoding: Encoding) -> Iterator[Floats]:
    """Samples of 24 bits lie in the low end of 32."""
    return (256 * block for block in frames) if encoding.width == 4 else frames
