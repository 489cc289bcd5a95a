"""SigMF recordings: a pair of files, or the same pair in an archive."""

import io
import json
import logging
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from ..checks import check_range
from .files import open_bytes, read_lines
from .pcm import Encoding, read_chunks, sigmf_encoding
from .times import parse_time

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
FREQUENCY = "leolink:frequency"  # of a capture: the carrier that was listened to
MODE = "leolink:mode"  # global: the options that select its modem and framing
SENT = "leolink:sent"  # global: true if the annotations are all the frames that were sent
_PACKED = r"(\.gz|\.xz|\.zip)?"

Value = TypeVar("Value")

log = logging.getLogger(__name__)


class Capture(NamedTuple):
    sample: int
    time_s: float | None
    centre_hz: float | None
    frequency_hz: float | None


@dataclass(frozen=True)
class Metadata:
    encoding: Encoding
    sample_rate: float | None
    captures: list[Capture]  # at least one, in order
    dataset: str | None  # the data file's name, where it is not the usual one
    description: str
    headers: list[tuple[int, int]]  # bytes that are no samples: before which sample, and how many
    mode: dict[str, Any]
    sent: list[str]  # the frames, in hex


def is_sigmf(path: Path) -> bool:
    return path.name.removesuffix(".gz").endswith((META, DATA)) or _is_archive(path)


def _is_archive(path: Path) -> bool:
    return bool(re.search(rf"\{ARCHIVE}{_PACKED}$", path.name))


def lacks_metadata(path: Path) -> bool:
    meta, data = pair(path)
    return path == data and not meta.exists()


@contextmanager
def open_sigmf(path: Path) -> Iterator[tuple[Metadata, io.BufferedReader]]:
    if path.name.endswith(ARCHIVE + ".zip"):
        try:
            with zipfile.ZipFile(path) as zipped:
                name = _only([name for name in zipped.namelist() if name.endswith(META)], path)
                with zipped.open(name.removesuffix(META) + DATA) as packed:
                    yield _parse(zipped.read(name), path), cast(io.BufferedReader, packed)
        except (zipfile.BadZipFile, KeyError, EOFError, zlib.error) as error:
            raise ValueError(f"{path}: not a whole SigMF archive: {error}") from None
    elif _is_archive(path):
        try:
            with tarfile.open(path) as archive:
                meta = _first_metadata(archive, path)
                text = cast(io.BufferedReader, archive.extractfile(meta)).read()
                if not (data := archive.extractfile(meta.name.removesuffix(META) + DATA)):
                    raise KeyError(f"its {DATA} is not a file")
                yield _parse(text, path), cast(io.BufferedReader, data)
        except (tarfile.TarError, KeyError, EOFError, lzma.LZMAError) as error:
            cause = str(error).partition("\n")[0].rstrip(":")
            raise ValueError(f"{path}: not a whole SigMF archive: {cause}") from None
    else:
        metadata, data_path = read_metadata(path), pair(path)[1]
        if metadata.dataset:
            data_path = path.with_name(metadata.dataset)
        with open_bytes(data_path) as stream:
            yield metadata, stream


def read_samples(stream: io.BufferedReader, metadata: Metadata) -> Iterator[bytes]:
    done = 0
    for sample, size in metadata.headers:
        yield from read_chunks(
            stream, (sample - done) * metadata.encoding.width * metadata.encoding.channels
        )
        done = sample
        for _ in read_chunks(stream, size):
            pass
    yield from read_chunks(stream)


def read_metadata(path: Path) -> Metadata:
    meta_path, _ = pair(path)
    return _parse("\n".join(read_lines(meta_path)), meta_path)


def pair(path: Path) -> tuple[Path, Path]:
    """The metadata and data files that go with a name."""
    stem = re.sub(rf"\.sigmf(-meta|-data)?{_PACKED}$", "", path.name)

    def file(suffix: str) -> Path:
        plain, packed = path.with_name(stem + suffix), path.with_name(f"{stem}{suffix}.gz")
        return packed if packed.exists() and not plain.exists() else plain

    return file(META), file(DATA)


def _first_metadata(archive: tarfile.TarFile, path: Path) -> tarfile.TarInfo:
    found = []
    try:
        for member in archive:
            if member.isfile() and member.name.endswith(META):
                found.append(member)
    except (tarfile.TarError, EOFError):  # what comes before a cut can still be read
        if not found:
            raise
    return _only(found, path)


def _only(found: list[Value], path: Path) -> Value:
    if not found:
        raise ValueError(f"{path}: the archive holds no {META} file")
    if len(found) > 1:
        log.warning(
            "%s holds %d recordings, and only the first is read: unpack it", path, len(found)
        )
    return found[0]


def _parse(text: str | bytes, path: Path) -> Metadata:
    try:
        content = json.loads(text)
        whole, captures = content["global"], content.get("captures") or [{}]
        if _optional(whole, "core:num_channels", _number, path) not in (None, 1):
            raise ValueError("only recordings of one channel are read")
        encoding = sigmf_encoding(str(whole["core:datatype"]))
        rate = _optional(whole, "core:sample_rate", _number, path)
        offset = int(_optional(whole, "core:offset", _number, path) or 0)
        placed = _placed(captures, offset, rate, path)
        return Metadata(
            encoding,
            rate,
            [capture for capture, _ in placed],
            _optional(whole, "core:dataset", _file_name, path),
            str(whole.get("core:description", "")),
            [(capture.sample, size) for capture, size in placed if size],
            _optional(whole, MODE, dict, path) or {},
            (_optional(content, "annotations", _comments, path) or []) if whole.get(SENT) else [],
        )
    except KeyError as error:
        raise ValueError(f"{path}: the SigMF metadata has no {error}") from None
    except (TypeError, AttributeError):
        raise ValueError(
            f"{path}: bad SigMF metadata: global and each capture must be objects"
        ) from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: bad SigMF metadata: {error}") from None


def _placed(
    captures: list[dict[str, Any]], offset: int, rate: float | None, path: Path
) -> list[tuple[Capture, int]]:
    """The captures in order, counted from the file's first sample, each with its header's size."""

    def number(fields: dict[str, Any], key: str) -> float | None:
        return _optional(fields, key, _number, path)

    starts = [int(number(fields, "core:sample_start") or 0) for fields in captures]
    offset = offset if min(starts) >= offset else 0  # some writers count from the file regardless
    placed: list[tuple[Capture, int]] = []
    anchor = None  # the last capture with a time: that time, and its place in the radio's stream
    lost = 0.0
    for start, fields in sorted(zip(starts, captures, strict=True), key=lambda pair: pair[0]):
        index = number(fields, "core:global_index")
        lost = lost if index is None else index - start
        time_s = _optional(fields, "core:datetime", parse_time, path)
        if time_s is not None:
            anchor = time_s, start + lost
        elif anchor and rate and index is not None:
            time_s = anchor[0] + (index - anchor[1]) / rate
        tuning = number(fields, "core:frequency"), number(fields, FREQUENCY)
        header_bytes = int(number(fields, "core:header_bytes") or 0)
        placed.append((Capture(start - offset, time_s, *tuning), header_bytes))
    return placed


def _optional(
    fields: dict[str, Any], key: str, convert: Callable[[Any], Value], path: Path
) -> Value | None:
    """A field that makes no sense counts as left out, so that an option can stand in for it."""
    if fields.get(key) is None:
        return None
    try:
        return convert(fields[key])
    except (ValueError, TypeError, OverflowError):
        log.warning("%s: %s is %.40s, and is passed over", path, key, json.dumps(fields[key]))
        return None


def _comments(annotations: Any) -> list[str]:
    return [str(dict(one).get("core:comment")) for one in annotations]


def _number(value: Any) -> float:
    check_range("a number", float(value), 0, 2**63)
    return float(value)


def _file_name(value: Any) -> str:
    name = Path(value).name
    if not (name and name.isprintable()):
        raise ValueError("it names no file")
    return name
