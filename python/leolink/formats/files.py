"""Opening input: a file or standard input, gzipped or not, as bytes or as lines of text."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import cast

LONGEST_LINE = 64 << 20  # characters; a JSON catalogue of every satellite is one line

_GZIP_START = b"\x1f\x8b\x08"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("leolink-windows-1252", _as_windows_1252)


def display_name(path: Path | str) -> str:
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def open_bytes(path: Path | str) -> Iterator[io.BufferedReader]:
    """The content of a file, or of standard input for `-`, with gzip undone."""
    with ExitStack() as stack:
        raw = sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
        stream = cast(io.BufferedReader, raw)
        if stream.peek(3).startswith(_GZIP_START):
            stream = cast(io.BufferedReader, stack.enter_context(gzip.open(stream)))
        try:
            yield stream
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{display_name(path)}: damaged gzip data: {error}") from None


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[:4].count(0) == 2:  # UTF-16 without its mark
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def read_lines(path: Path | str) -> Iterator[str]:
    """The lines of a text file, without their ends, however an editor or spreadsheet saved it."""
    with open_bytes(path) as stream:
        text = io.TextIOWrapper(stream, _encoding(stream.peek(4)), "leolink-windows-1252")
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), 1):
            if "\0" in line:
                raise ValueError(f"{display_name(path)}, line {number}: this is not a text file")
            if len(line) == LONGEST_LINE:
                raise ValueError(f"{display_name(path)}, line {number}: longer than 64 MB")
            yield line.rstrip("\n\x1a").replace("\xa0", " ").replace("\N{MINUS SIGN}", "-")
        text.detach()
