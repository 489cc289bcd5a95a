"""The log of linuxptp's `ptp4l -m`, as the bias that the clock would have had if left alone."""

import re
from collections.abc import Iterator

from .files import Lines

# The time since boot stands after the name, or in syslog after the process number.
_SAMPLE = re.compile(r"\[ *(\d+\.\d+)\].*?master offset +([-+]?\d+) +s(\d) +freq +([-+]?\d+) +path")
_UNLOCKED, _STEPPED = "0", "1"  # states of the servo; in the second it sets the clock


def is_ptp4l(line: str) -> bool:
    return "ptp4l[" in line or bool(_SAMPLE.search(line))


class Ptp4lLog:
    """After each sample the servo slows the clock by `freq`, in ns each second, and once it also
    takes the offset off. Both are added back.

    With `free_running` the servo never locks, and `freq` is only its estimate of the drift. An
    unlocked servo changes nothing, so a `freq` that varies or is the drift itself shows that.
    """

    def __init__(self, name: str, lines: Lines) -> None:
        self._name, self._lines = name, lines
        self._time_s: float | None = None
        self._steered_ns = self._slowed_ppb = self._offset_ns = 0.0
        self._unlocked = self._free = False

    def batches(self) -> Iterator[Iterator[tuple[int, dict[str, float]]]]:
        while lines := self._lines.batch():
            yield self._records(lines, self._lines.number - len(lines) + 1)
        if self._time_s is None:
            raise ValueError(f"{self._name}: ptp4l has logged no line with `master offset`")

    def _records(self, lines: list[str], first: int) -> Iterator[tuple[int, dict[str, float]]]:
        for number, line in enumerate(lines, first):
            if sample := _SAMPLE.search(line):
                time_s, offset_ns = float(sample[1]), float(sample[2])
                ppb, unlocked = float(sample[4]), sample[3] == _UNLOCKED
                if self._time_s is not None:
                    slowed_ns = self._slowed_ppb * (time_s - self._time_s)
                    is_drift = abs(offset_ns - self._offset_ns - slowed_ns) < abs(slowed_ns) / 20
                    shows = self._free or is_drift or ppb != self._slowed_ppb
                    self._free = unlocked and self._unlocked and shows
                    self._steered_ns += 0 if self._free else slowed_ns
                yield number, {"time_s": time_s, "ptp_s": (offset_ns + self._steered_ns) / 1e9}
                self._time_s, self._slowed_ppb = time_s, ppb
                self._offset_ns, self._unlocked = offset_ns, unlocked
                self._steered_ns += offset_ns * (sample[3] == _STEPPED)
            elif "ptp4l" in line and re.search(r"\brms +\d+ +max\b", line):
                raise ValueError(
                    f"{self._name}, line {number}: a summary has no sign, so the steering cannot "
                    "be undone; set ptp4l's summary_interval to its logSyncInterval"
                )
