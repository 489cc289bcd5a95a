"""The log of linuxptp's `ptp4l -m`, as the bias that the clock would have had if left alone."""

import re
from collections.abc import Iterator

from .files import Lines

# The time since boot stands after the name, or in syslog after the process number.
_SAMPLE = re.compile(r"\[ *(\d+\.\d+)\].*?master offset +([-+]?\d+) +s(\d) +freq +([-+]?\d+) +path")
_STEPPED = "1"  # the servo's state in which it sets the clock


def is_ptp4l(line: str) -> bool:
    return "ptp4l[" in line or bool(_SAMPLE.search(line))


class Ptp4lLog:
    """After each sample the servo slows the clock by `freq`, in ns each second, and once it also
    takes the offset off. Both are added back.
    """

    def __init__(self, name: str, lines: Lines) -> None:
        self._name, self._lines = name, lines
        self._time_s: float | None = None
        self._steered_ns = self._slowed_ppb = 0.0

    def batches(self) -> Iterator[Iterator[tuple[int, dict[str, float]]]]:
        while lines := self._lines.batch():
            yield self._records(lines, self._lines.number - len(lines) + 1)
        if self._time_s is None:
            raise ValueError(f"{self._name}: ptp4l has logged no line with `master offset`")

    def _records(self, lines: list[str], first: int) -> Iterator[tuple[int, dict[str, float]]]:
        for number, line in enumerate(lines, first):
            if sample := _SAMPLE.search(line):
                time_s, offset_ns = float(sample[1]), float(sample[2])
                if self._time_s is not None:
                    self._steered_ns += self._slowed_ppb * (time_s - self._time_s)
                yield number, {"time_s": time_s, "ptp_s": (offset_ns + self._steered_ns) / 1e9}
                self._time_s, self._slowed_ppb = time_s, float(sample[4])
                self._steered_ns += offset_ns * (sample[3] == _STEPPED)
            elif "ptp4l" in line and re.search(r"\brms +\d+ +max\b", line):
                raise ValueError(
                    f"{self._name}, line {number}: a summary has no sign, so the steering cannot "
                    "be undone; set ptp4l's summary_interval to its logSyncInterval"
                )
