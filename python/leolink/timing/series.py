"""The estimators as the blocks and commands use them: records in, one estimator for each link."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ..arrays import Floats
from ..bindings.timing import LARGEST_BIAS_S
from ..checks import check_range
from ..formats.clock_measurements import STAMPS
from ..links import Links
from .clock_filter import ClockFilter
from .clock_model import ClockModel
from .ptp import Exchange, ptp_bias
from .time_scale import Epoch, Epochs, TimeScale

if TYPE_CHECKING:
    from ..orbit import Link

CLOCK_COLUMNS = ("time_s", "bias_s", "drift", "bias_sigma_s", "alarm", "gnss_sigma_s")
SCALE_COLUMNS = ("time_s", "timescale_s", "gaussian_s", "nu", "clocks", "anomalies")

_READ = ("time_s", "gnss_s", "ptp_s", *STAMPS)
_LAST_S = 1e11
_NEW_TIME_BASE_AFTER = 5  # records in a row that rise, but from before the last good one
_MOST_LATE_S = 10.0  # two sources need not deliver in order
_LONGEST_EXCHANGE_S = 1000.0
_LARGEST_STAMP_S = 1e7  # beyond this a float loses nanoseconds
_REPORT_EVERY = 100  # readings between looks at what a filter has found

Estimator = TypeVar("Estimator")

log = logging.getLogger(__name__)


class Series(Generic[Estimator]):
    """Keeps one link's records in order, without letting one bad time block all the rest."""

    def __init__(self, make: Callable[[], Estimator], slack_s: float) -> None:
        self._make, self._slack_s, self.estimator = make, slack_s, make()
        self.latest_s, self._refused_s, self._refusals = -math.inf, -math.inf, 0

    def in_order(self, time_s: Floats) -> int:
        """How many of these times are good before the first that `admit` would refuse."""
        latest_s = np.fmax.accumulate(np.append(self.latest_s, time_s[:-1]))
        good = (time_s > latest_s - self._slack_s) & (np.abs(time_s) <= _LAST_S)
        return len(good) if good.all() else int(good.argmin())

    def admit(self, time_s: float) -> Estimator:
        if math.isnan(time_s):
            raise ValueError("time_s is missing")
        check_range("time_s", time_s, -_LAST_S, _LAST_S)
        if time_s <= self.latest_s - self._slack_s:
            self._refusals = self._refusals + 1 if time_s > self._refused_s else 1
            self._refused_s = time_s
            if self._refusals < _NEW_TIME_BASE_AFTER:
                raise ValueError(f"time_s must rise, but {time_s} follows {self.latest_s}")
            log.warning("time has gone back to %s: starting again from there", time_s)
            self.estimator, self.latest_s = self._make(), time_s
        self.latest_s, self._refusals = max(self.latest_s, time_s), 0
        return self.estimator


def _links(make: Callable[[], Estimator], slack_s: float) -> Links[Series[Estimator]]:
    make()  # a bad setting shows now
    return Links(lambda _: Series(make, slack_s))


@dataclass
class _Clock:
    filter: ClockFilter
    said: dict[str, str] = field(default_factory=dict)  # of its findings
    unreported: int = 0  # readings

    def report(self, link: str, final: bool) -> None:
        """Says each kind of finding when it first shows, and at the end if it has changed."""
        self.unreported = 0
        for subject, text in self.filter.findings().items():
            new = subject not in self.said and subject != "levels"
            if new or (final and text != self.said.get(subject)):
                self.said[subject] = text
                log.warning("%s%s", link and f"link {link}: ", text)


class ClockSeries:
    def __init__(
        self,
        model: ClockModel,
        method: str,
        ptp_link: Link | None = None,
        learn: bool | None = None,
    ) -> None:
        self.links = _links(lambda: _Clock(ClockFilter(model, method, (), learn)), _MOST_LATE_S)
        self.ptp_link = ptp_link
        self._warned: set[str] = set()

    def take(self, link: str, record: Mapping[str, Any]) -> dict[str, float]:
        """From `time_s`, `gnss_s`, and `ptp_s` or the STAMPS, to the CLOCK_COLUMNS."""
        values = {key: np.array([float(record[key])]) for key in _READ if key in record}
        return {key: column.item() for key, column in self.run(link, values).items()}

    def run(self, link: str, values: Mapping[str, Floats]) -> dict[str, Any]:
        """The same for columns, whose times must be `in_order`."""
        time_s = values["time_s"]
        clock = self.links[link].admit(float(time_s.max()))
        none = np.full(len(time_s), np.nan)
        gnss_s, ptp_s = values.get("gnss_s", none), values.get("ptp_s", none).copy()
        if STAMPS[0] in values:
            stamps = np.transpose([values.get(key, none) for key in STAMPS])
            for row in np.flatnonzero(np.isnan(ptp_s) & np.isfinite(stamps[:, 0])):
                ptp_s[row] = self._from_stamps(float(time_s[row]), stamps[row].tolist())
        if ((sizes := np.abs([gnss_s, ptp_s])) >= LARGEST_BIAS_S).any(where=sizes < math.inf):
            self._warn(
                f"a bias of {LARGEST_BIAS_S:g} s or more is no measurement: take it off first"
            )
        if clock.unreported >= _REPORT_EVERY:
            clock.report(link, final=False)
        clock.unreported += len(time_s)
        bias_s, drift, sigma_s, alarm, gnss_sigma_s = clock.filter.run(time_s, gnss_s, ptp_s)
        known = np.where(sigma_s < LARGEST_BIAS_S / 2, 1, np.nan)
        estimates = known * bias_s, known * drift, known * sigma_s, alarm.astype(int)
        return dict(zip(CLOCK_COLUMNS, (time_s, *estimates, gnss_sigma_s), strict=True))

    def finish(self) -> set[str]:
        """Log what the filters have found, and forget them. Returns the findings' subjects."""
        subjects: set[str] = set()
        for link, series in self.links.open.items():
            series.estimator.report(link, final=True)
            subjects.update(series.estimator.said)
        self.links.close()
        return subjects

    def _from_stamps(self, time_s: float, stamps: list[float]) -> float:
        t1_s, t2_s, t3_s, t4_s = stamps
        if not (abs(t4_s - t1_s) < _LONGEST_EXCHANGE_S and abs(t3_s - t2_s) < _LONGEST_EXCHANGE_S):
            return math.nan
        if abs(t1_s) > _LARGEST_STAMP_S:
            self._warn("PTP stamps this large have lost digits: count them from a nearer origin")
        return ptp_bias(Exchange(*stamps), time_s, self.ptp_link)

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s", text)


class ScaleSeries:
    def __init__(self, nu: float | None) -> None:
        self.links = _links(lambda: TimeScale(nu), 0.0)

    def take(self, link: str, record: Mapping[str, Any]) -> tuple[dict[str, float], Epoch]:
        """From `time_s` and a key for each clock, to the SCALE_COLUMNS and their details."""
        readings_s = dict(record)
        time_s = float(readings_s.pop("time_s"))
        epoch = self.links[link].admit(time_s).step(time_s, readings_s)
        counts = len(epoch.names), sum(epoch.anomalies.tolist())
        return dict(zip(SCALE_COLUMNS, (time_s, *epoch[:3], *counts), strict=True)), epoch

    def run(self, link: str, values: Mapping[str, Floats]) -> Epochs:
        """The details for columns, whose times must be `in_order`."""
        time_s, names = values["time_s"], [name for name in values if name != "time_s"]
        readings_s = np.transpose([values[name] for name in names])
        return self.links[link].admit(float(time_s[-1])).run(time_s, names, readings_s)
