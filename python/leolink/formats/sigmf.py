"""SigMF recordings: a pair of files, or the same pair in a tar archive."""

import io
import json
import logging
import re
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from ..checks import check_range
from .files import open_bytes, read_lines
from .pcm import Encoding, sigmf_encoding
from .times import parse_time

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
FREQUENCY = "leolink:frequency"  # of a capture: the carrier that was listened to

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


def is_sigmf(path: Path) -> bool:
    return path.name.removesuffix(".gz").endswith((META, DATA, ARCHIVE))


def lacks_metadata(path: Path) -> bool:
    meta, data = pair(path)
    return path == data and not meta.exists()


@contextmanager
def open_sigmf(path: Path) -> Iterator[tuple[Metadata, io.BufferedReader]]:
    if path.name.removesuffix(".gz").endswith(ARCHIVE):
        try:
            with tarfile.open(path) as archive:
                meta = _first_metadata(archive, path)
                text = cast(io.BufferedReader, archive.extractfile(meta)).read()
                if not (data := archive.extractfile(meta.name.removesuffix(META) + DATA)):
                    raise KeyError(f"its {DATA} is not a file")
                yield _parse(text, path), cast(io.BufferedReader, data)
        except (tarfile.TarError, KeyError, EOFError) as error:
            cause = str(error).partition("\n")[0].rstrip(":")
            raise ValueError(f"{path}: not a whole SigMF archive: {cause}") from None
    else:
        metadata, data_path = read_metadata(path), pair(path)[1]
        if metadata.dataset:
            data_path = path.with_name(metadata.dataset)
        with open_bytes(data_path) as stream:
            yield metadata, stream


def read_metadata(path: Path) -> Metadata:
    meta_path, _ = pair(path)
    return _parse("\n".join(read_lines(meta_path)), meta_path)


def pair(path: Path) -> tuple[Path, Path]:
    """The metadata and data files that go with a name."""
    stem = re.sub(r"\.sigmf(-meta|-data)?(\.gz)?$", "", path.name)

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
        if any(capture.get("core:header_bytes") for capture in captures):
            raise ValueError("core:header_bytes is not supported")
        return Metadata(
            sigmf_encoding(str(whole["core:datatype"])),
            _optional(whole, "core:sample_rate", _number, path),
            sorted((_capture(c, path) for c in captures), key=lambda capture: capture.sample),
            _optional(whole, "core:dataset", _file_name, path),
            str(whole.get("core:description", "")),
        )
    except KeyError as error:
        raise ValueError(f"{path}: the SigMF metadata has no {error}") from None
    except (TypeError, AttributeError):
        raise ValueError(
            f"{path}: bad SigMF metadata: global and each capture must be objects"
        ) from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: bad SigMF metadata: {error}") from None


def _capture(fields: dict[str, Any], path: Path) -> Capture:
    return Capture(
        int(_optional(fields, "core:sample_start", _number, path) or 0),
        _optional(fields, "core:datetime", parse_time, path),
        _optional(fields, "core:frequency", _number, path),
        _optional(fields, FREQUENCY, _number, path),
    )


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


def _number(value: Any) -> float:
    check_range("a number", float(value), 0, 2**63)
    return float(value)


def _file_name(value: Any) -> str:
    name = Path(value).name
    if not (name and name.isprintable()):
        raise ValueError("it names no file")
    return name
