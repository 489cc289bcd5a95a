"""Which recordings are done, so that a rerun can skip them."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path

from ..formats import sigmf
from ..formats.files import read_lines
from .outputs import write

_HEADER = json.dumps({"leolink_journal": 1})


class Journal:
    """A header line, then a line of JSON for each file. One that has changed, or was decoded
    with other options, is not done."""

    def __init__(
        self, path: Path, options: Mapping[str, object], satyaml: Path | None = None
    ) -> None:
        self._path = path
        self._options = {
            key: value for key, value in options.items() if value not in (None, "", False)
        }
        # The first releases noted only that file's name. Their entries stand until it is changed.
        self._alike = [self._options]
        if satyaml:
            self._options = self._options | {"satyaml_crc32": zlib.crc32(satyaml.read_bytes())}
            unchanged = path.exists() and satyaml.stat().st_mtime <= path.stat().st_mtime
            self._alike = [self._options, *self._alike[:unchanged]]
        lines = list(read_lines(path)) if path.exists() else []
        if lines and lines[0] != _HEADER:
            raise ValueError(f"{path}, line 1: this is not a journal that leolink wrote")
        self._done = set(lines)
        if not lines:
            write(path, f"{_HEADER}\n".encode())
        elif not path.read_bytes().endswith(b"\n"):  # a kill cut the last line short
            write(path, b"\n")

    def has(self, recording: Path) -> bool:
        return recording.exists() and any(
            self._entry(recording, options) in self._done for options in self._alike
        )

    def add(self, recording: Path) -> None:
        write(self._path, f"{self._entry(recording, self._options)}\n".encode())

    def _entry(self, recording: Path, options: Mapping[str, object]) -> str:
        parts = sigmf.pair(recording) if sigmf.is_sigmf(recording) else ()
        states = [part.stat() for part in {recording, *parts} if part.exists()]
        return json.dumps(
            {
                "file": str(recording.resolve()),
                "bytes": sum(state.st_size for state in states),
                "modified_s": int(max(state.st_mtime for state in states)),
                "options": options,
            }
        )
