"""Tracking a clock's bias and drift from GNSS, which may lie, and PTP, which is coarse."""

import math
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..checks import check_choice, check_range
from .clock_model import (
    GNSS_ROW,
    LARGEST_BIAS_S,
    PTP_ROW,
    ClockModel,
    Mask,
    absorb,
    advance,
    choose,
    ignorance,
    innovation,
)
from .gnss_noise import Wander, WhiteNoise
from .holdovers import PTP_ONLY, Holdovers
from .probation import WINDOW_S, Probation

METHODS = ("robust", "paper")

_PAPER_GATE = 2.5  # sigmas, as are the next four
_OUTLIER = 5.5  # a sound reading goes beyond this once in 26 million
_SEPARATION = 5.3  # lower catches slower ramps, with more false alarms
_OVERRULED = 3.0  # from the PTP-only filter, where GNSS too says that the holdover is wrong
_CONCURRING = 2.0  # between those two
_OUTLIERS_FOR_ALARM = 3  # in a row
_REVIEW_S = 10.0  # between tests against the holdovers
_UNDO_MARGIN = 2.0  # a fault may be this much older than the holdover that shows it best
_LEAST_UNDO_S = 30.0

_POOLED_BELOW = 0.01  # Kalman gain of a PTP reading that can wait for the next review
_DOUBT_GAIN = 1 / 32  # of the running mean of PTP's normalised innovation
_DOUBT_LIMIT = 0.75  # six sigmas of that mean


class ClockEstimate(NamedTuple):
    bias_s: Floats
    drift: Floats
    bias_sigma_s: Floats
    alarm: Mask  # GNSS is not being believed
    gnss_sigma_s: Floats  # the white noise that it is taken to have


class _Reading(NamedTuple):
    value_s: Floats  # 0 where there is none
    present: Mask


class ClockFilter:
    """A causal filter for one clock, or for an array of `shape` clocks read at the same times.

    `paper` drops each GNSS reading that is 2.5 sigma from its prediction. `robust` also tests the
    estimate against holdovers of all ages, falls back to one from before a fault, learns the GNSS
    noise, and keeps GNSS out until it has passed a probation.
    """

    def __init__(
        self, model: ClockModel | None = None, method: str = "robust", shape: tuple[int, ...] = ()
    ) -> None:
        check_choice("method", method, METHODS)
        self._model, self._shape = model or ClockModel(), shape
        self._kind = _RobustFilter if method == "robust" else _GatedFilter
        self._filter: _GatedFilter | None = None

    def step(
        self, time_s: float, gnss_s: ArrayLike = math.nan, ptp_s: ArrayLike = math.nan
    ) -> ClockEstimate:
        """Take the bias as measured at `time_s`, which must not go back. NaN is no measurement."""
        check_range("time_s", time_s, -1e11, 1e11)
        self._filter = self._filter or self._kind(self._model, self._shape, time_s)
        return self._filter.step(time_s, _reading(gnss_s), _reading(ptp_s))


def _reading(value_s: ArrayLike) -> _Reading | None:
    if isinstance(value_s, float):  # the usual case, which is much faster without arrays
        if abs(value_s) < LARGEST_BIAS_S:
            return _Reading(cast(Floats, np.float64(value_s)), cast(Mask, np.True_))
        return None
    present = np.abs(value_s) < LARGEST_BIAS_S
    return _Reading(np.where(present, value_s, 0.0), present) if present.any() else None


def _unless_dropped(used: Mask, variance: Floats | float) -> Floats:
    return np.where(used, variance, np.inf)


class _GatedFilter:
    def __init__(self, model: ClockModel, shape: tuple[int, ...], time_s: float) -> None:
        self._model = model
        self._time_s = time_s
        self._main = ignorance(model, shape)
        self._gnss_variance = np.full(shape, model.gnss_sigma_s**2)
        self._diffusion: Floats | None = None
        self._quiet = np.zeros(shape, bool)

    def step(self, time_s: float, gnss: _Reading | None, ptp: _Reading | None) -> ClockEstimate:
        if time_s < self._time_s:
            raise ValueError(f"time_s goes back from {self._time_s} to {time_s}")
        self._main = advance(self._model, self._main, time_s - self._time_s, self._diffusion)
        self._time_s = time_s
        alarm = self._take(gnss, ptp)
        mean, covariance = self._main
        sigma_s = np.sqrt(covariance[..., 0, 0])
        return ClockEstimate(mean[..., 0], mean[..., 1], sigma_s, alarm, self._gnss_variance**0.5)

    def _take(self, gnss: _Reading | None, ptp: _Reading | None) -> Mask:
        alarm = self._quiet
        if gnss:
            error_s, predicted = innovation(self._main, GNSS_ROW, gnss.value_s)
            alarm = gnss.present & (error_s**2 > _PAPER_GATE**2 * (predicted + self._gnss_variance))
            variance = _unless_dropped(gnss.present & ~alarm, self._gnss_variance)
            self._main = absorb(self._main, GNSS_ROW, error_s, predicted, variance)
        if ptp:
            error_s, predicted = innovation(self._main, PTP_ROW, ptp.value_s)
            variance = _unless_dropped(ptp.present, self._model.ptp_sigma_s**2)
            self._main = absorb(self._main, PTP_ROW, error_s, predicted, variance)
        return alarm


class _RobustFilter(_GatedFilter):
    def __init__(self, model: ClockModel, shape: tuple[int, ...], time_s: float) -> None:
        super().__init__(model, shape, time_s)
        self._holdovers = Holdovers(model, shape, time_s)
        self._probation = Probation(model, shape, time_s)
        self._reviewed_s = time_s
        self._shut_out = self._quiet
        self._outliers = np.zeros(shape, int)  # in a row
        self._white = WhiteNoise(model, shape)
        self._wander = Wander(model, shape)
        self._start_s = time_s
        self._ptp_heard_s = -math.inf
        self._pool: list[tuple[float, Floats]] = []  # times and readings
        self._doubt = np.zeros(shape)
        self._vouched = self._quiet  # has GNSS borne the estimate out since the last PTP?

    def step(self, time_s: float, gnss: _Reading | None, ptp: _Reading | None) -> ClockEstimate:
        if self._pool and time_s >= self._reviewed_s + _REVIEW_S:
            self._empty_pool()  # before time moves on, as a long gap may lie ahead
        return super().step(time_s, gnss, ptp)

    def _take(self, gnss: _Reading | None, ptp: _Reading | None) -> Mask:
        if ptp and not self._pool_ptp(ptp):
            self._take_ptp(ptp, self._model.ptp_sigma_s**2)
        outlier = self._take_gnss(gnss) if gnss else self._quiet
        if self._time_s >= self._reviewed_s + _REVIEW_S:
            self._review()
        return outlier | self._shut_out

    def _take_gnss(self, gnss: _Reading) -> Mask:
        error_s, predicted = innovation(self._main, GNSS_ROW, gnss.value_s)
        variance = self._gnss_variance
        outlier = gnss.present & (error_s**2 > _OUTLIER**2 * (predicted + variance))
        used = gnss.present & ~(outlier | self._shut_out)
        # A holdover's error is common to successive readings, and drops out of their difference.
        self._white.take(gnss.present, error_s, predicted * ~self._shut_out)
        self._wander.take(self._time_s - self._start_s, gnss.present, gnss.value_s)
        self._gnss_variance = np.maximum(self._white.variance, self._model.gnss_sigma_s**2)
        self._main = absorb(
            self._main, GNSS_ROW, error_s, predicted, _unless_dropped(used, variance)
        )
        self._vouched = self._vouched | used
        self._outliers = (self._outliers + outlier) * ~used
        if (gnss.present & ~used).any():
            self._probation.take(error_s, _unless_dropped(gnss.present, self._gnss_variance))
            if ((self._outliers >= _OUTLIERS_FOR_ALARM) & ~self._shut_out).any():
                self._test()
        return outlier

    def _pool_ptp(self, ptp: _Reading) -> bool:
        """Set aside a plausible reading of fast PTP: the holdovers take one mean much sooner."""
        gap_s, self._ptp_heard_s = self._time_s - self._ptp_heard_s, self._time_s
        if gap_s > _REVIEW_S / 2 or len(self._pool) >= 1 / _POOLED_BELOW:
            return False
        noise = self._model.ptp_sigma_s**2
        plausible = (ptp.value_s - self._main.mean[..., 0]) ** 2 < _OUTLIER**2 * noise
        slight = self._main.covariance[..., 0, 0] < _POOLED_BELOW * noise
        if not (ptp.present & plausible & slight).all():
            return False
        self._pool.append((self._time_s, ptp.value_s))
        return True

    def _empty_pool(self) -> None:
        times_s, readings_s = zip(*self._pool, strict=True)
        count, self._pool = len(times_s), []
        age_s = sum(self._time_s - time_s for time_s in times_s) / count
        mean_s = sum(readings_s) / count + self._main.mean[..., 1] * age_s
        self._take_ptp(_Reading(mean_s, ~self._quiet), self._model.ptp_sigma_s**2 / count)

    def _take_ptp(self, ptp: _Reading, noise: float) -> None:
        """PTP is judged by its own past alone, so that GNSS cannot talk the filter out of it."""
        self._holdovers.advance(self._time_s, self._diffusion)
        error_s, predicted = innovation(self._holdovers[PTP_ONLY], PTP_ROW, ptp.value_s)
        sigmas = ptp.present * error_s / np.sqrt(predicted + noise)
        self._doubt += _DOUBT_GAIN * ptp.present * (sigmas.clip(-_OUTLIER, _OUTLIER) - self._doubt)
        self._doubt.clip(-1, 1, out=self._doubt)  # so that it ends soon after its cause
        doubted = np.abs(self._doubt) > _DOUBT_LIMIT
        used = ptp.present & (np.abs(sigmas) < _OUTLIER) & ~doubted
        # Where neither source bears the estimate out, it is the clock that has jumped.
        lost = ptp.present & doubted & ~self._vouched
        if self._shut_out.any():
            offset_s = ptp.value_s - self._main.mean[..., 0]
            lost = lost | self._probation.ptp_sides_with_gnss(
                self._shut_out & used, offset_s, noise
            )
        if lost.any():
            self._start_again(lost)
        variance = _unless_dropped(used | lost, noise)
        self._holdovers.take_ptp(ptp.value_s, variance)
        error_s, predicted = innovation(self._main, PTP_ROW, ptp.value_s)
        self._main = absorb(self._main, PTP_ROW, error_s, predicted, variance)
        self._vouched = self._vouched & ~ptp.present

    def _start_again(self, where: Mask) -> None:
        self._main = choose(where, ignorance(self._model, ()), self._main)
        self._holdovers.forget(where)
        self._doubt[where] = 0
        self._pool.clear()
        self._probation.begin(where, np.zeros(()))

    def _review(self) -> None:
        self._reviewed_s = self._time_s
        self._test()
        if self._time_s >= self._probation.opened_s + WINDOW_S:
            self._wander.close_window(self._white.variance)
            self._diffusion = self._wander.diffusion if self._wander.diffusion.any() else None
            cleared = self._probation.close_window(self._time_s, self._main)
            self._outliers = self._outliers * ~(cleared & self._shut_out)
            self._shut_out = self._shut_out & ~cleared
            if self._shut_out.any():
                self._overrule()
        self._holdovers.renew_one(self._main)

    def _test(self) -> None:
        """Shut GNSS out where it has pulled the estimate away, and undo that."""
        self._holdovers.advance(self._time_s, self._diffusion)
        separations = self._holdovers.separations(self._main)
        pulled = separations.max(axis=0) > _SEPARATION
        failed = pulled | ((self._outliers >= _OUTLIERS_FOR_ALARM) & ~self._shut_out)
        if failed.any():
            began_s = pulled * self._holdovers.age_s(np.asarray(separations.argmax(axis=0)))
            self._fall_back(failed, np.maximum(_UNDO_MARGIN * began_s, _LEAST_UNDO_S))

    def _overrule(self) -> None:
        """Drop a holdover that both sources speak against: it learnt from an unnoticed fault."""
        ptp_only = self._holdovers[PTP_ONLY]
        gap_s = ptp_only.mean[..., 0] - self._main.mean[..., 0]
        sigma_s = np.sqrt(ptp_only.covariance[..., 0, 0])
        gnss_s = self._probation.offset_s
        they_agree = np.abs(gnss_s - gap_s) < np.minimum(np.abs(gnss_s), _CONCURRING * sigma_s)
        wrong = self._shut_out & they_agree & (np.abs(gap_s) > _OVERRULED * sigma_s)
        if wrong.any():
            self._fall_back(wrong, np.array(np.inf))
            self._probation.give_credit(wrong)

    def _fall_back(self, where: Mask, age_s: Floats) -> None:
        index = self._holdovers.youngest_beyond(age_s + np.zeros(where.shape))
        self._probation.begin(where, self._holdovers.age_s(index))
        self._main = self._holdovers.fall_back(where, index, self._main)
        self._shut_out = self._shut_out | where
