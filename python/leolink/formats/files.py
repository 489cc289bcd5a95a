"""Opening input: a file or standard input, gzipped or not, as bytes or as lines of text."""

import codecs
import errno
import gzip
import io
import logging
import re
import sys
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

LONGEST_LINE = 64 << 20  # characters; a JSON catalogue of every satellite is one line

_BYTES_AT_ONCE = 1 << 18
_GZIP_START = b"\x1f\x8b\x08"
_COMPRESS_START = re.compile(b"\x1f\x9d[\x89-\x90]")
_UNDECODED = re.compile("[\udc80-\udcff]")  # how "surrogateescape" keeps a byte
# Typeset spaces and minus signs, and the byte-order marks left inside files that were joined.
_PLAIN = str.maketrans("\xa0\u2009\u202f\N{MINUS SIGN}", "   -", "\ufeff")

log = logging.getLogger(__name__)


def display_name(path: Path | str) -> str:
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def errors_naming(name: Path | str) -> Iterator[None]:
    """Python says which file it cannot open, but not which one it cannot read or write."""
    try:
        yield
    except OSError as error:
        if error.strerror and not error.filename:
            error.filename = str(name)
        raise


class _NamedFile(io.FileIO):
    def write(self, data: Any) -> int:
        with errors_naming(str(self.name)):
            return super().write(data)


def create_text(path: Path | str) -> io.TextIOWrapper:
    """A file that is written bit by bit among other output, and names itself in its errors."""
    return io.TextIOWrapper(io.BufferedWriter(_NamedFile(path, "w")), "utf-8", newline="")


@contextmanager
def open_bytes(path: Path | str) -> Iterator[io.BufferedReader]:
    """The content of a file, or of standard input for `-`, with gzip undone."""
    if str(path) == "-" and sys.stdin is None:
        raise ValueError("standard input is closed")
    with ExitStack() as stack:
        raw = sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
        stream = cast(io.BufferedReader, raw)
        if stream.peek(3).startswith(_GZIP_START):
            stream = cast(io.BufferedReader, stack.enter_context(gzip.open(stream)))
        try:
            yield stream
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{display_name(path)}: damaged gzip data: {error}") from None


@contextmanager
def _uncompressed(stream: io.BufferedReader, name: str) -> Iterator[io.BufferedReader]:
    """Undoes Unix compress, the .Z of GNSS archives. Python cannot, but gzip can."""
    import subprocess
    import tempfile

    with tempfile.TemporaryFile() as packed:
        packed.writelines(stream)
        packed.seek(0)
        pipe = subprocess.PIPE
        with subprocess.Popen(["gzip", "-dc"], stdin=packed, stdout=pipe, stderr=pipe) as gunzip:
            yield cast(io.BufferedReader, gunzip.stdout)
    if gunzip.returncode > 0:
        raise ValueError(f"{name}: damaged .Z data")


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[:4].count(0) == 2:  # UTF-16 without its mark
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def _as_windows_1252(undecoded: re.Match[str]) -> str:
    return bytes([ord(undecoded[0]) & 0xFF]).decode("cp1252", "replace")


class Lines(Iterator[str]):
    """Lines without their ends: one by one, or all that have arrived."""

    def __init__(self, batches: Iterable[list[str]]) -> None:
        self._batches = iter(batches)
        self.waiting: deque[str] = deque()  # these can be had without waiting for a pipe
        self.number = 0  # of the last line that was taken

    def __next__(self) -> str:
        while not self.waiting:
            self.waiting.extend(next(self._batches))
        self.number += 1
        return self.waiting.popleft()

    def batch(self) -> list[str]:
        """Waits for one line, but for no more. Empty at the end."""
        lines = list(self.waiting) or next(filter(None, self._batches), [])
        self.waiting.clear()
        self.number += len(lines)
        return lines

    def put_back(self, lines: Sequence[str]) -> None:
        """Undo the taking of the last lines, as after a look at the start of a file."""
        self.waiting.extendleft(reversed(lines))
        self.number -= len(lines)


def read_lines(path: Path | str, opened: io.BufferedReader | None = None) -> Lines:
    """The lines of a text file, however an editor or spreadsheet saved it.

    `opened` is what `open_bytes` gave, where the caller has had a peek first.
    """
    return Lines(_batches(path, opened))


def _batches(path: Path | str, opened: io.BufferedReader | None) -> Iterator[list[str]]:
    name, number, warned = display_name(path), 0, False
    for text in _whole_lines(path, opened):
        lines = text.split("\n")
        if text.isascii() and "\0" not in text and "\x1a" not in text and len(text) < LONGEST_LINE:
            number += len(lines)
            yield lines
            continue
        for index, line in enumerate(lines):
            number += 1
            if "\0" in line or len(line) >= LONGEST_LINE:
                yield lines[:index]
                fault = "a zero byte; this is not a text file" * ("\0" in line)
                raise ValueError(f"{name}, line {number}: {fault or 'longer than 64 MB'}")
            if not line.isascii():
                line, guessed = _UNDECODED.subn(_as_windows_1252, line)
                if guessed and not warned:
                    log.warning("%s, line %d: not UTF-8, so read as Windows-1252", name, number)
                    warned = True
                line = line.translate(_PLAIN)
            lines[index] = line.rstrip("\x1a")
        yield lines


def _whole_lines(path: Path | str, opened: io.BufferedReader | None) -> Iterator[str]:
    """The text as it arrives, cut at line ends. A line that is no text need not end."""
    with ExitStack() as stack:
        stream = opened or stack.enter_context(open_bytes(path))
        if _COMPRESS_START.match(stream.peek(3)):
            stream = stack.enter_context(_uncompressed(stream, display_name(path)))
        encoding = _encoding(stream.peek(4))
        errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        begun = ""
        while data := stream.read1(_BYTES_AT_ONCE):
            text, end, rest = decoder.decode(data).rpartition("\n")
            if end:
                yield begun + text
                begun = ""
            begun += rest
            if len(begun) >= LONGEST_LINE or "\0" in rest:
                break
    if begun := begun + decoder.decode(b"", True):
        yield begun.removesuffix("\n")


def describe(error: Exception) -> str:
    if not (isinstance(error, OSError) and error.strerror):
        return str(error)
    # Every other output names itself.
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    name = error.filename or ("standard output" if full else "")
    return f"{name}: {error.strerror}" if name else error.strerror
