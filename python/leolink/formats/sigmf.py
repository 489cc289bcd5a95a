"""SigMF recordings: a pair of files, or the same pair in a tar archive."""

import io
import json
import re
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self, cast

import numpy as np

from ..arrays import Floats, Samples
from .files import errors_naming, open_bytes, read_lines
from .pcm import Encoding, sigmf_encoding
from .times import format_time, parse_time

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_FREQUENCY = "leolink:frequency"  # of a capture: the carrier that was listened to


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


@contextmanager
def open_sigmf(path: Path) -> Iterator[tuple[Metadata, io.BufferedReader]]:
    if path.name.removesuffix(".gz").endswith(ARCHIVE):
        try:
            with tarfile.open(path) as archive:
                meta = next((m for m in archive if m.isfile() and m.name.endswith(META)), None)
                if meta is None:
                    raise ValueError(f"{path}: the archive holds no {META} file")
                text = cast(io.BufferedReader, archive.extractfile(meta)).read()
                data = archive.extractfile(meta.name.removesuffix(META) + DATA)
                yield _parse(text, path), cast(io.BufferedReader, data)
        except (tarfile.TarError, KeyError, EOFError) as error:
            cause = str(error).partition("\n")[0].rstrip(":")
            raise ValueError(f"{path}: not a whole SigMF archive: {cause}") from None
    else:
        metadata, data_path = read_metadata(path), pair(path)[1]
        if metadata.dataset:
            data_path = path.with_name(Path(metadata.dataset).name)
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


def _parse(text: str | bytes, path: Path) -> Metadata:
    try:
        content = json.loads(text)
        whole, captures = content["global"], content.get("captures") or [{}]
        if whole.get("core:num_channels", 1) != 1:
            raise ValueError("only recordings of one channel are read")
        if any(capture.get("core:header_bytes") for capture in captures):
            raise ValueError("core:header_bytes is not supported")
        return Metadata(
            sigmf_encoding(whole["core:datatype"]),
            _number(whole, "core:sample_rate"),
            sorted(map(_capture, captures), key=lambda capture: capture.sample),
            whole.get("core:dataset"),
            str(whole.get("core:description", "")),
        )
    except KeyError as error:
        raise ValueError(f"{path}: the SigMF metadata has no {error}") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"{path}: bad SigMF metadata: {error}") from None


def _capture(fields: dict[str, Any]) -> Capture:
    time_s = parse_time(fields["core:datetime"]) if "core:datetime" in fields else None
    tuning = _number(fields, "core:frequency"), _number(fields, _FREQUENCY)
    return Capture(int(fields.get("core:sample_start", 0)), time_s, *tuning)


def _number(fields: dict[str, Any], key: str) -> float | None:
    return None if fields.get(key) is None else float(fields[key])


class SigmfWriter:
    """Writes 32-bit floats. The metadata is written first, so a killed recording still opens."""

    def __init__(
        self, path: Path, sample_rate: float, description: str, *, is_iq: bool = True
    ) -> None:
        self._meta_path, data_path = pair(path)
        if path.suffix in (ARCHIVE, ".gz"):
            raise ValueError(f"{path}: a recording is written as a pair of files; name its {META}")
        self._dtype = np.dtype("<c8" if is_iq else "<f4")
        self._content: dict[str, Any] = {
            "global": {
                "core:version": "1.0.0",
                "core:datatype": "cf32_le" if is_iq else "rf32_le",
                "core:sample_rate": sample_rate,
                "core:description": description,
                "core:recorder": "gr-leolink",
                "core:extensions": [{"name": "leolink", "version": "1.0.0", "optional": True}],
            },
            "captures": [],
            "annotations": [],
        }
        self._data = data_path.open("wb")
        self._count = 0
        self._save()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        try:
            with errors_naming(self._data.name):
                self._data.close()
        finally:
            self._save()

    def capture(
        self, time_s: float, centre_hz: float | None, frequency_hz: float | None = None
    ) -> None:
        """Give the time and tuning of the next sample."""
        fields = {"core:sample_start": self._count, "core:datetime": format_time(time_s, 6)}
        tuning = {
            k: hz for k, hz in (("core:frequency", centre_hz), (_FREQUENCY, frequency_hz)) if hz
        }
        earlier = [c for c in self._content["captures"] if c["core:sample_start"] < self._count]
        self._content["captures"] = [*earlier, fields | tuning]
        self._save()

    def write(self, samples: Samples | Floats) -> None:
        with errors_naming(self._data.name):
            self._data.write(np.ascontiguousarray(samples, self._dtype).data)
        self._count += len(samples)

    def annotate(self, first: int, count: int, label: str, comment: str) -> None:
        span = {"core:sample_start": first, "core:sample_count": count}
        self._content["annotations"].append(span | {"core:label": label, "core:comment": comment})

    def _save(self) -> None:
        draft = self._meta_path.with_name(self._meta_path.name + ".part")
        try:
            with errors_naming(self._meta_path):
                draft.write_text(json.dumps(self._content, indent=1) + "\n")
            draft.replace(self._meta_path)
        finally:
            draft.unlink(missing_ok=True)
