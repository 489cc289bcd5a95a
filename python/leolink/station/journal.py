"""Which recordings are done, so that a rerun can skip them."""

import json
from pathlib import Path

from ..formats.files import read_lines
from .outputs import append

_HEADER = json.dumps({"leolink_journal": 1})


class Journal:
    """A header line, then a line of JSON for each file. A file that has changed is not done."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = list(read_lines(path)) if path.exists() else []
        if lines and lines[0] != _HEADER:
            raise ValueError(f"{path}, line 1: this is not a journal that leolink wrote")
        self._done = set(lines)
        if not lines:
            append(path, f"{_HEADER}\n".encode())
        elif not path.read_bytes().endswith(b"\n"):  # a kill cut the last line short
            append(path, b"\n")

    def has(self, recording: Path) -> bool:
        return recording.exists() and _entry(recording) in self._done

    def add(self, recording: Path) -> None:
        append(self._path, f"{_entry(recording)}\n".encode())


def _entry(recording: Path) -> str:
    status = recording.stat()
    return json.dumps(
        {
            "file": str(recording.resolve()),
            "bytes": status.st_size,
            "modified_s": int(status.st_mtime),
        }
    )
