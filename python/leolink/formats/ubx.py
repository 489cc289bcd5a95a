"""The clock solution in a u-blox receiver's binary log: the message UBX-NAV-CLOCK."""

import io
import logging
import re
import struct
from collections.abc import Iterator
from itertools import accumulate

_SYNC = b"\xb5\x62"
_NAV_CLOCK = re.compile(re.escape(_SYNC + b"\x01\x22\x14\x00"))  # class, id and length
_FRAME_BYTES = 28
_WEEK_S = 604_800
_NO_FIX_NS = 100_000  # an accuracy this poor is a receiver's guess, and so is its time of week

log = logging.getLogger(__name__)


def is_ubx(start: bytes) -> bool:
    """A log may begin in the middle of a message, or with NMEA sentences."""
    if start.startswith(_SYNC) or re.search(rb"(^|\n)\$G[A-Z]{4},", start):
        return True
    frames = (start[match.start() :] for match in re.finditer(_SYNC, start))
    return any(_is_whole(frame[: 8 + int.from_bytes(frame[4:6], "little")]) for frame in frames)


def _is_whole(frame: bytes) -> bool:
    """By its Fletcher checksum."""
    sums = list(accumulate(frame[2:-2]))
    return len(frame) >= 8 and frame[-2:] == bytes([sums[-1] % 256, sum(sums) % 256])


def clock_batches(
    name: str, stream: io.BufferedReader
) -> Iterator[list[tuple[int, dict[str, float]]]]:
    """Numbered records as they arrive. `time_s` counts from the start of the first GPS week."""
    data, count, damaged, unfixed, time_s = b"", 0, 0, 0, None
    while more := stream.read1(1 << 18):
        data, records = data[1 - _FRAME_BYTES :] + more, []
        for match in _NAV_CLOCK.finditer(data):
            frame = data[match.start() : match.start() + _FRAME_BYTES]
            if len(frame) < _FRAME_BYTES:
                break
            count += 1
            week_ms, bias_ns, _, accuracy_ns = struct.unpack_from("<IiiI", frame, 6)
            if not _is_whole(frame):
                damaged += 1
            elif accuracy_ns >= _NO_FIX_NS:
                unfixed += 1
            else:
                weeks = 0 if time_s is None else round((time_s - week_ms / 1e3) / _WEEK_S)
                time_s = week_ms / 1e3 + weeks * _WEEK_S
                records.append((count, {"time_s": time_s, "gnss_s": bias_ns / 1e9}))
        yield records
    if not count:
        raise ValueError(f"{name}: no UBX-NAV-CLOCK message; have the receiver send it")
    for number, fault in (damaged, "a bad checksum"), (unfixed, "no time fix"):
        if number:
            log.warning("%s: %d of %d NAV-CLOCK messages have %s", name, number, count, fault)
