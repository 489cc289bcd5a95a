"""One link's tracker: takes the prediction off, runs a filter, and puts the prediction back."""

import logging
from collections import deque
from dataclasses import replace
from math import isnan, nan, sqrt

import numpy as np

from ..checks import check_choice, check_range
from ..orbit import Link, Station
from .model import METHODS, PHASE, PRIOR_COVARIANCE, Model
from .prediction import Prediction, predict
from .printed import PrintedFilter
from .records import Estimate, Measurement, Residual, Solution
from .repeats import Repeats
from .robust import RobustFilter

NOISE_CHOICES = ("auto", "fixed", "learn")

_TICKS_PER_S = 1e6  # steps are whole microseconds, so that even ones recur exactly
_ABSURD = 1e12  # m or m/s: a value beyond this is an outlier that no filter need see
_PRIOR_REACH = 100  # in sigmas: a first measurement beyond it shows that the prior does not apply

log = logging.getLogger(__name__)


class Tracker:
    """Follows one link, a measurement at a time.

    `method` is `robust`, or one of the paper's: `ekf`, `gating`, `huber`, `hybrid`. With a `link`
    the filter works on what its prediction leaves; `corrected` says that the Doppler arrives
    with that prediction already taken off. Each estimate waits for `lag` further epochs.

    `noise` is `fixed`, for the model's levels, or `learn`, for levels chosen from the data.
    `auto` learns on a ground pass: a link to a station or, where there is no link, a first
    measurement that has no range, on another carrier than the paper's.
    """

    def __init__(
        self,
        model: Model | None = None,
        method: str = "robust",
        link: Link | None = None,
        *,
        noise: str = "auto",
        lag: int = 0,
        corrected: bool = False,
    ) -> None:
        check_choice("method", method, METHODS)
        check_choice("noise", noise, NOISE_CHOICES)
        check_range("lag", lag, 0, 1000)
        if method != "robust" and (lag or noise == "learn"):
            raise ValueError(f"method must be robust to smooth or to learn the noise, not {method}")
        self._model = model or Model()
        self._method, self._link, self._noise = method, link, noise
        self._lag, self._corrected = int(lag), corrected
        self._filter: PrintedFilter | RobustFilter | None = None
        self._learns = self._predicted = False
        self._repeats = Repeats()
        self._tick = 0
        self._offset_sum = self._good_count = 0.0
        self._prediction = Prediction()
        self._waiting: deque[tuple[Measurement, Prediction, bool]] = deque()
        self._verdict = nan, nan  # on the last Doppler, which holds for a copy of it too

    @property
    def learns(self) -> bool:
        """Whether the noise levels come from the data. The first measurement settles it."""
        return self._learns

    def update(self, measurement: Measurement) -> list[Estimate]:
        """Gives this epoch's estimate or, with a lag, an earlier one once there is one."""
        time_s = measurement.time_s
        check_range("time_s", time_s, -1e11, 1e11)
        if self._link is not None:
            self._prediction = predict(self._link, time_s)
        elif abs(measurement.predicted_doppler_mps) < _ABSURD:
            self._prediction = Prediction(rate_mps=measurement.predicted_doppler_mps)
        elif self._predicted:  # without its prediction, a Doppler says nothing of the residual
            measurement = measurement._replace(doppler_mps=nan)

        tick = round(time_s * _TICKS_PER_S)
        dt_s = (tick - self._tick) / _TICKS_PER_S
        if self._filter is None:
            self._filter = self._start(measurement)
            # The prior holds where the first Doppler's interval begins.
            dt_s = 0.0 if isnan(measurement.doppler_mps) else self._model.interval_s
        copy = self._learns and self._repeats.take(measurement)
        seen = self._residual(measurement, self._prediction)
        if copy:
            seen = seen._replace(doppler_mps=nan)
        solutions = self._filter.step(dt_s, seen, self._prediction)
        self._tick = tick
        self._waiting.append((measurement, self._prediction, copy))
        return [self._estimate(solution) for solution in solutions]

    def finish(self) -> list[Estimate]:
        """The estimates that the lag still holds back."""
        return [self._estimate(s) for s in self._filter.finish()] if self._filter else []

    def _start(self, first: Measurement) -> PrintedFilter | RobustFilter:
        if self._link is not None:
            on_ground = isinstance(self._link.receiver, Station)
        else:
            on_ground = isnan(first.range_m) and self._model.carrier_hz != Model.carrier_hz
        chosen = self._noise == "learn" or (self._noise == "auto" and on_ground)
        self._learns = chosen and self._method == "robust"
        self._predicted = self._link is not None or not isnan(first.predicted_doppler_mps)

        seen = self._residual(first, self._prediction)
        start = np.array([seen.range_m, seen.doppler_mps, 0, 0, 0])
        start[~(abs(start) > _PRIOR_REACH * np.sqrt(PRIOR_COVARIANCE.diagonal()))] = 0
        if self._method != "robust":
            if on_ground and not self._predicted:
                log.warning("%s cannot follow a pass without an orbit; robust can", self._method)
            return PrintedFilter(self._model, self._method, start)
        model = self._model
        if self._learns:  # the candidates stand for both of these
            model = replace(model, linewidth_hz=0, acceleration_sigma_mps2=0)
        return RobustFilter(
            model, self._lag, learn=self._learns, predicted=self._predicted, far=bool(start.any())
        )

    def _residual(self, measurement: Measurement, prediction: Prediction) -> Residual:
        _, doppler_mps, range_m, doppler_sigma, range_sigma, _ = measurement
        if not self._corrected:
            doppler_mps -= prediction.rate_mps
        range_m -= prediction.range_m
        if not doppler_sigma > 0:
            doppler_sigma = 0.0 if self._learns else self._model.doppler_sigma_mps
        if not range_sigma > 0:
            range_sigma = self._model.range_sigma_m
        return Residual(
            doppler_mps if abs(doppler_mps) + doppler_sigma < _ABSURD else nan,
            max(doppler_sigma * doppler_sigma, self._repeats.rounding_variance),
            range_m if abs(range_m) + range_sigma < _ABSURD else nan,
            range_sigma * range_sigma,
        )

    def _estimate(self, solution: Solution) -> Estimate:
        measurement, prediction, copy = self._waiting.popleft()
        means, variances, outlier, range_outlier, innovation_mps = solution
        range_m, rate_mps, bias_m, drift_mps, phase_rad, residual_mps = means
        if isnan(range_outlier) and not isnan(measurement.range_m):
            range_outlier = 1.0
        if not isnan(measurement.doppler_mps):
            if not copy:
                self._verdict = 1.0 if isnan(outlier) else outlier, innovation_mps
            outlier, innovation_mps = self._verdict
        else:
            outlier = 0.0 if isnan(range_outlier) else range_outlier
        to_hz = -1 / self._model.wavelength_m
        rest_hz = transmit_hz = nan
        if self._learns and self._predicted:
            offset_mps = self._mean_offset(measurement, prediction, outlier)
            rest_hz = self._model.carrier_hz + to_hz * offset_mps
            transmit_hz = self._model.carrier_hz + to_hz * drift_mps
        return Estimate(
            measurement.time_s,
            prediction.range_m + range_m,
            prediction.rate_mps + rate_mps,
            bias_m,
            drift_mps,
            phase_rad,
            sqrt(abs(variances[PHASE])),
            outlier,
            range_outlier,
            to_hz * (prediction.rate_mps + residual_mps),
            -to_hz * sqrt(abs(variances[-1])),
            to_hz * residual_mps,
            to_hz * innovation_mps,
            rest_hz,
            transmit_hz,
        )

    def _mean_offset(
        self, measurement: Measurement, prediction: Prediction, outlier: float
    ) -> float:
        """Of the Doppler from the prediction, over the good measurements so far, in m/s."""
        offset_mps = self._residual(measurement, prediction).doppler_mps
        if not isnan(offset_mps):
            self._offset_sum += (1 - outlier) * offset_mps
            self._good_count += 1 - outlier
        return self._offset_sum / self._good_count if self._good_count > 0 else nan
