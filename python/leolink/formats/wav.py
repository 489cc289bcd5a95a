"""WAV headers, as recorders leave them: unfinished, past 4 GiB, or sent down a pipe.

libsndfile trusts the lengths in a header and passes over the chunk that holds an SDR's tuning.
"""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from .pcm import Encoding, read_chunks

_LONGEST_CHUNK = 1 << 26
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_LENGTH = 0x7FFF_0000  # and above: what programs write into a pipe

log = logging.getLogger(__name__)


@dataclass
class WavHeader:
    encoding: Encoding | None = None  # None for compressed samples
    sample_rate: int = 0
    data_bytes: int | None = None  # None where the samples run to the end of the file
    trailer_bytes: int = 0  # of other chunks, after the samples
    in_blocks: bool = False  # KiwiSDR's way: a time stamp and a data chunk for each block
    centre_hz: float | None = None
    start_s: float | None = None


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_header(stream: io.BufferedReader) -> WavHeader:
    """Read up to the first sample."""
    header, position, long_length = WavHeader(), 12, None
    try:
        _, riff_bytes = struct.unpack("<4sI4x", stream.read(12))
        while True:
            name, length = struct.unpack("<4sI", stream.read(8))
            position += 8
            if name == b"data":
                break
            if length > _LONGEST_CHUNK:
                raise ValueError(f"the WAV header is damaged at byte {position - 8}")
            body = stream.read(length + length % 2)
            position += len(body)
            if name == b"fmt ":
                header.encoding, header.sample_rate = _read_format(body)
            elif name == b"ds64":
                riff_bytes, long_length = struct.unpack_from("<QQ", body)
            elif name == b"kiwi":
                header.in_blocks = True
            elif name == b"auxi":
                _read_tuning(body, header)
    except struct.error:
        raise ValueError(f"the WAV header breaks off at byte {position}") from None
    if not header.sample_rate:
        raise ValueError("the WAV header gives no sample rate")

    if long_length is not None:
        length = long_length
    elif length >= _UNKNOWN_LENGTH:
        length = 0
    header.data_bytes = length or None
    header.trailer_bytes = min(max(8 + riff_bytes - position - length, 0), _LONGEST_CHUNK)
    return header


def read_samples(stream: io.BufferedReader, header: WavHeader, name: str) -> Iterator[bytes]:
    if header.in_blocks:
        yield from read_chunks(stream, header.data_bytes or 0)
        while len(chunk := stream.read(8)) == 8:
            kind, length = struct.unpack("<4sI", chunk)
            yield from (data for data in read_chunks(stream, length) if kind == b"data")
        return
    if header.data_bytes is not None:
        if missing := (yield from read_chunks(stream, header.data_bytes)):
            log.warning("%s is cut short: it ends %d bytes before its header says", name, missing)
        # A file longer than its header says was still being written, or its length has wrapped.
        more = stream.read(header.trailer_bytes + 2)  # one of the two may be padding
        if len(more) < header.trailer_bytes + 2:
            return
        yield more
    yield from read_chunks(stream)


def _read_format(body: bytes) -> tuple[Encoding | None, int]:
    code, channels, rate, _, frame_bytes = struct.unpack_from("<HHIIH", body)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from("<H", body, 24)
    if not channels:
        raise ValueError("the WAV header gives no channels")
    width = frame_bytes // channels
    if code == _PCM and 1 <= width <= 4:
        return Encoding("u" if width == 1 else "i", width, channels), rate
    return Encoding("f", width, channels) if code == _FLOAT and width in (4, 8) else None, rate


def _read_tuning(body: bytes, header: WavHeader) -> None:
    """HDSDR and its kin: two Windows SYSTEMTIMEs, then the centre frequency."""
    with suppress(ValueError, struct.error):  # other programs put XML under the same name
        year, month, day, hour, minute, second, ms, hz = struct.unpack_from("<HH2x5H16xI", body)
        start = datetime(year, month, day, hour, minute, second, 1000 * ms, UTC)
        header.start_s, header.centre_hz = start.timestamp(), float(hz)
