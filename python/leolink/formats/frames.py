"""A file of frames to send: KISS, or lines of hex, of monitor text, or of `decode --json`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from .ax25 import ui_frame
from .files import display_name, open_bytes, read_lines
from .kiss import is_kiss, kiss_contents

FRAME_BYTES = 15, 2200  # the shortest and the longest that the modulator takes

_MONITOR = re.compile(r"([\w-]+)>([\w-]+)((?:,[\w-]+\*?)*):(.*)")
_ESCAPED = re.compile(rb"<0x([0-9a-f]{2})>")
_BETWEEN_BYTES = re.compile(r"[\s,;:\"]|0x")


def read_frames(path: Path | str) -> Iterator[tuple[str, bytes]]:
    """Each frame, without its FCS, and its place in the file."""
    name = display_name(path)
    with open_bytes(path) as stream:
        if is_kiss(stream.peek(1)):
            for number, frame in enumerate(kiss_contents(stream.read()), 1):
                yield f"{name}, frame {number}", frame
            return
        lines = read_lines(path, stream)
        for line in lines:
            if line.strip(' \t,;"') and not line.lstrip().startswith(("#", "```")):
                place = f"{name}, line {lines.number}"
                try:
                    yield place, _frame(line.lstrip())
                except ValueError as error:
                    raise ValueError(f"{place}: {error}") from None


def _frame(line: str) -> bytes:
    if match := _MONITOR.fullmatch(line):
        information = _ESCAPED.sub(lambda byte: bytes([int(byte[1], 16)]), match[4].encode())
        return ui_frame(match[1], match[2], information, match[3].split(",")[1:])
    try:
        text = json.loads(line)["hex"] if line.startswith("{") else line
        return bytes.fromhex(_BETWEEN_BYTES.sub("", text))
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"{line[:40]!r} is not hex, SOURCE>DESTINATION:text, or JSON with hex"
        ) from None
