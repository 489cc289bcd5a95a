"""The estimators as the blocks and commands use them: records in, one estimator for each link."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ..checks import check_range
from ..links import Links
from .clock_filter import ClockFilter
from .clock_model import LARGEST_BIAS_S, ClockModel
from .ptp import Exchange, ptp_bias
from .time_scale import Epoch, TimeScale

if TYPE_CHECKING:
    from ..orbit import Link

STAMPS = ("ptp_t1_s", "ptp_t2_s", "ptp_t3_s", "ptp_t4_s")
CLOCK_COLUMNS = ("time_s", "bias_s", "drift", "bias_sigma_s", "alarm", "gnss_sigma_s")
SCALE_COLUMNS = ("time_s", "timescale_s", "gaussian_s", "nu", "clocks", "anomalies")

_NEW_TIME_BASE_AFTER = 5  # records in a row that rise, but from before the last good one
_MOST_LATE_S = 10.0  # two sources need not deliver in order
_LONGEST_EXCHANGE_S = 1000.0
_LARGEST_STAMP_S = 1e7  # beyond this a float loses nanoseconds

Estimator = TypeVar("Estimator")

log = logging.getLogger(__name__)


class _Series(Generic[Estimator]):
    """Keeps one link's records in order, without letting one wild time block all the rest."""

    def __init__(self, make: Callable[[], Estimator], slack_s: float) -> None:
        self._make, self._slack_s, self.estimator = make, slack_s, make()
        self.latest_s, self._refused_s, self._refusals = -math.inf, -math.inf, 0

    def admit(self, time_s: float) -> Estimator:
        if math.isnan(time_s):
            raise ValueError("time_s is missing")
        check_range("time_s", time_s, -1e11, 1e11)
        if time_s <= self.latest_s - self._slack_s:
            self._refusals = self._refusals + 1 if time_s > self._refused_s else 1
            self._refused_s = time_s
            if self._refusals < _NEW_TIME_BASE_AFTER:
                raise ValueError(f"time_s must rise, but {time_s} follows {self.latest_s}")
            log.warning("time has gone back to %s: starting again from there", time_s)
            self.estimator, self.latest_s = self._make(), time_s
        self.latest_s, self._refusals = max(self.latest_s, time_s), 0
        return self.estimator


def _links(make: Callable[[], Estimator], slack_s: float) -> Links[_Series[Estimator]]:
    make()  # a bad setting shows now
    return Links(lambda _: _Series(make, slack_s))


class ClockSeries:
    def __init__(self, model: ClockModel, method: str, ptp_link: Link | None = None) -> None:
        self._links = _links(lambda: _LateClockFilter(model, method), _MOST_LATE_S)
        self._ptp_link = ptp_link
        self._warned: set[str] = set()

    def take(self, link: str, record: Mapping[str, Any]) -> dict[str, float]:
        """From `time_s`, `gnss_s`, and `ptp_s` or the STAMPS, to the CLOCK_COLUMNS."""
        time_s = float(record["time_s"])
        gnss_s, ptp_s = (float(record.get(key, math.nan)) for key in ("gnss_s", "ptp_s"))
        estimator = (series := self._links[link]).admit(time_s)
        if math.isnan(ptp_s) and STAMPS[0] in record:
            ptp_s = self._from_stamps(time_s, [float(record.get(key, math.nan)) for key in STAMPS])
        if LARGEST_BIAS_S <= abs(gnss_s) < math.inf or LARGEST_BIAS_S <= abs(ptp_s) < math.inf:
            self._warn(
                f"a bias of {LARGEST_BIAS_S:g} s or more is no measurement: take it off first"
            )
        return estimator.step(time_s, series.latest_s, gnss_s, ptp_s)

    def _from_stamps(self, time_s: float, stamps: list[float]) -> float:
        t1_s, t2_s, t3_s, t4_s = stamps
        if not (abs(t4_s - t1_s) < _LONGEST_EXCHANGE_S and abs(t3_s - t2_s) < _LONGEST_EXCHANGE_S):
            return math.nan
        if abs(t1_s) > _LARGEST_STAMP_S:
            self._warn("PTP stamps this large have lost digits: count them from a nearer origin")
        return ptp_bias(Exchange(*stamps), time_s, self._ptp_link)

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s", text)


class _LateClockFilter:
    """Carries a reading that comes a little late forward, and its estimate back, by the drift."""

    def __init__(self, model: ClockModel, method: str) -> None:
        self._filter = ClockFilter(model, method)
        self._drift = 0.0

    def step(self, time_s: float, now_s: float, gnss_s: float, ptp_s: float) -> dict[str, float]:
        late_s = now_s - time_s
        gained_s = self._drift * late_s
        estimate = self._filter.step(now_s, gnss_s + gained_s, ptp_s + gained_s)
        self._drift, sigma_s = float(estimate.drift), float(estimate.bias_sigma_s)
        known = 1.0 if sigma_s < LARGEST_BIAS_S / 2 else math.nan
        return {
            "time_s": time_s,
            "bias_s": known * (float(estimate.bias_s) - self._drift * late_s),
            "drift": known * self._drift,
            "bias_sigma_s": known * sigma_s,
            "alarm": int(estimate.alarm),
            "gnss_sigma_s": float(estimate.gnss_sigma_s),
        }


class ScaleSeries:
    def __init__(self, nu: float | None) -> None:
        self._links = _links(lambda: TimeScale(nu), 0.0)

    def take(self, link: str, record: Mapping[str, Any]) -> tuple[dict[str, float], Epoch]:
        """From `time_s` and a key for each clock, to the SCALE_COLUMNS and their details."""
        readings_s = dict(record)
        time_s = float(readings_s.pop("time_s"))
        epoch = self._links[link].admit(time_s).step(time_s, readings_s)
        counts = len(epoch.names), sum(epoch.anomalies.tolist())
        return dict(zip(SCALE_COLUMNS, (time_s, *epoch[:3], *counts), strict=True)), epoch
