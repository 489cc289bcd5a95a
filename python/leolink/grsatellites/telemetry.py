"""The fields of a satellite's frames, from the parsers of gr-satellites."""

from collections import defaultdict
from typing import Any

from .process import call
from .satyaml import content_of

_END, _ESCAPE = b"\xc0", b"\xdb"
_LONGEST_PACKET = 1 << 16

# Streams of KISS within frames: the bytes to drop from each frame, and from each packet.
_TRANSPORTS = {"KISS": (0, 1), "KISS no control byte": (0, 0), "KISS KS-1Q": (3, 0)}


class Telemetry:
    """Frames must come in order, as a packet may go on in the next."""

    def __init__(self, satellite: str) -> None:
        self._content = content_of(satellite)
        self._unfinished: defaultdict[str, bytes] = defaultdict(bytes)
        if not self._parsers(self._content.get("data") or {}):
            raise ValueError(f"gr-satellites has no telemetry parser for {satellite}")

    def fields(self, transmitter: str, frame: bytes) -> list[dict[str, Any]]:
        """Of each packet that the frame completes. One that cannot be parsed gives `error`."""
        entry = self._content["transmitters"][transmitter.split(" or ")[0]]
        packets = [(parser, frame) for parser in self._parsers(entry.get("data", []))]
        for name in entry.get("transports", []):
            transport = self._content["transports"][name]
            carried = self._carried(name, transport["protocol"], frame)
            packets += [(p, one) for one in carried for p in self._parsers(transport["data"])]
        return [fields for pair in packets if (fields := call("parse", *pair))]

    def _parsers(self, names: Any) -> list[str]:
        kinds = (self._content["data"][name] for name in names)
        return [kind["telemetry"] for kind in kinds if "telemetry" in kind]

    def _carried(self, name: str, protocol: str, frame: bytes) -> list[bytes]:
        if protocol not in _TRANSPORTS:
            return []
        of_frame, of_packet = _TRANSPORTS[protocol]
        *whole, rest = (self._unfinished[name] + frame[of_frame:]).split(_END)
        self._unfinished[name] = rest[-_LONGEST_PACKET:]
        plain = (
            p.replace(_ESCAPE + b"\xdc", _END).replace(_ESCAPE + b"\xdd", _ESCAPE) for p in whole
        )
        return [packet[of_packet:] for packet in plain if packet[of_packet:]]
