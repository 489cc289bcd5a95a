"""KISS framing, with the time stamps that gr-satellites puts in files."""

_FEND, _FESC = b"\xc0", b"\xdb"
_DATA, _TIME_STAMP = b"\x00", b"\x09"


def kiss_frame(frame: bytes, time_s: float | None = None) -> bytes:
    stamp = b"" if time_s is None else _wrap(_TIME_STAMP + round(1e3 * time_s).to_bytes(8, "big"))
    return stamp + _wrap(_DATA + frame)


def is_kiss(start: bytes) -> bool:
    return start.startswith(_FEND)


def kiss_contents(stream: bytes) -> list[bytes]:
    """The data frames, of any port."""
    frames = (
        f.replace(_FESC + b"\xdc", _FEND).replace(_FESC + b"\xdd", _FESC)
        for f in stream.split(_FEND)
    )
    return [frame[1:] for frame in frames if frame and frame[0] % 16 == _DATA[0]]


def _wrap(content: bytes) -> bytes:
    return _FEND + content.replace(_FESC, _FESC + b"\xdd").replace(_FEND, _FESC + b"\xdc") + _FEND
