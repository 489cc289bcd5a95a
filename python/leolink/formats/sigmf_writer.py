"""Writing a SigMF recording as it grows."""

import json
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Samples
from .files import errors_naming
from .sigmf import ARCHIVE, FREQUENCY, META, MODE, SENT, pair
from .times import format_time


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
        self.close(failed=error is not None)

    def close(self, *, failed: bool = False) -> None:
        try:
            with errors_naming(self._data.name):
                self._data.close()
        finally:
            self._save()
        if failed and not self._count:  # an empty recording would only be in the next one's way
            self._meta_path.unlink()
            Path(self._data.name).unlink()

    def capture(
        self, time_s: float, centre_hz: float | None, frequency_hz: float | None = None
    ) -> None:
        """Give the time and tuning of the next sample."""
        fields = {"core:sample_start": self._count, "core:datetime": format_time(time_s, 6)}
        tuning = {
            k: hz for k, hz in (("core:frequency", centre_hz), (FREQUENCY, frequency_hz)) if hz
        }
        earlier = [c for c in self._content["captures"] if c["core:sample_start"] < self._count]
        self._content["captures"] = [*earlier, fields | tuning]
        self._save()

    def remember(self, mode: dict[str, Any], *, sent: bool = False) -> None:
        """With `sent`, every frame that was sent will be annotated."""
        self._content["global"] |= {
            key: value for key, value in ((MODE, mode), (SENT, sent)) if value
        }
        self._save()

    def write(self, samples: Samples | Floats) -> None:
        with errors_naming(self._data.name):
            self._data.write(np.ascontiguousarray(samples, self._dtype).data)
        self._count += len(samples)

    def annotate(self, first: int, count: int, label: str, comment: str) -> None:
        span = {"core:sample_start": first, "core:sample_count": count}
        self._content["annotations"].append(span | {"core:label": label, "core:comment": comment})

    def _save(self) -> None:
        self._content["annotations"].sort(key=lambda one: one["core:sample_start"])
        draft = self._meta_path.with_name(self._meta_path.name + ".part")
        try:
            with errors_naming(self._meta_path):
                draft.write_text(json.dumps(self._content, indent=1) + "\n")
            draft.replace(self._meta_path)
        finally:
            draft.unlink(missing_ok=True)
