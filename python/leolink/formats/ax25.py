"""AX.25 frames as monitor lines, and from call signs."""

import re
from collections.abc import Sequence
from contextlib import suppress

__all__ = ["monitor_line", "ui_frame"]

_ADDRESS_BYTES = 7
_MOST_ADDRESSES = 10
_UI, _NO_LAYER_3 = 0x03, 0xF0


def escaped(data: bytes, utf8: bool = False) -> str:
    """Printable ASCII as it is, and every other byte as <0x..>, which is safe on a terminal.

    With `utf8`, data that is valid UTF-8 keeps its other printable characters too.
    """
    with suppress(UnicodeDecodeError):
        if utf8:
            return "".join(c if c.isprintable() else escaped(c.encode()) for c in data.decode())
    return "".join(chr(byte) if 32 <= byte < 127 else f"<0x{byte:02x}>" for byte in data)


def monitor_line(frame: bytes, *, utf8: bool = False) -> str:
    """SOURCE>DESTINATION,PATH:information, or all of the bytes where there are no addresses."""
    ends = range(
        2 * _ADDRESS_BYTES, min(len(frame), _MOST_ADDRESSES * _ADDRESS_BYTES + 1), _ADDRESS_BYTES
    )
    # Some satellites never set the bit that ends the addresses.
    end = next(
        (end for end in ends if frame[end - 1] & 1 or frame[end : end + 2] == b"\x03\xf0"), 0
    )
    addresses = [frame[at : at + _ADDRESS_BYTES] for at in range(0, end, _ADDRESS_BYTES)]
    if not end or any(byte & 1 for address in addresses for byte in address[:-1]):
        return escaped(frame)

    destination, source, *path = map(_call_sign, addresses)
    repeated = [i for i, address in enumerate(addresses[2:]) if address[-1] & 0x80]
    if repeated:
        path[repeated[-1]] += "*"
    control, rest = frame[end], frame[end + 1 :]
    is_ui = control & ~0x10 == _UI
    kind = "" if is_ui else f" <control 0x{control:02x}>"
    information = rest[1:] if is_ui or not control & 1 else rest  # these two have a protocol byte
    return f"{source}>{','.join([destination, *path])}{kind}:{escaped(information, utf8)}"


def _call_sign(address: bytes) -> str:
    name, ssid = escaped(bytes(byte >> 1 for byte in address[:-1]).rstrip()), address[-1] >> 1 & 15
    return f"{name}-{ssid}" if ssid else name


def ui_frame(source: str, destination: str, information: bytes, path: Sequence[str] = ()) -> bytes:
    """An unnumbered information frame, without its FCS. In `path`, * marks the last repeater."""
    repeated = max((k + 1 for k, call in enumerate(path) if call.endswith("*")), default=0)
    header = _address(destination, 0xE0) + _address(source, 0x60 | (not path))
    for k, call in enumerate(path, 1):
        header += _address(call.removesuffix("*"), 0x60 | 0x80 * (k <= repeated) | (k == len(path)))
    return header + bytes([_UI, _NO_LAYER_3]) + information


def _address(call_sign: str, flags: int) -> bytes:
    match = re.fullmatch(r"([A-Z0-9]{1,6})(?:-(\d|1[0-5]))?", call_sign)
    if not match:
        raise ValueError(f"{call_sign!r} is not a call sign such as N0CALL or N0CALL-11")
    return bytes([*(ord(c) << 1 for c in match[1].ljust(6)), flags | int(match[2] or 0) << 1])
