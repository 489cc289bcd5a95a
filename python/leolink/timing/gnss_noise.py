"""Learning from GNSS readings how much noisier they are than the model says."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .clock_model import ClockModel, Mask

_CLIP = 16.0  # times the expected square, so that a step or a bend does not pass for noise
_MEMORY = 64  # readings or windows; fewer follow a change sooner, and less steadily
_WHITE_RANGE = 1e-3, 1e6  # times the nominal variance: bounds the time to come back
_SIGNIFICANCE = 12.0  # over the root of the count: about six sigmas of a ratio of variances
_MOST_WANDER = 1 / 9  # of the nominal variance: all the tolerance that a spoofer can teach


class WhiteNoise:
    """From first differences, which a step or a ramp hardly touches."""

    def __init__(self, model: ClockModel, shape: tuple[int, ...]) -> None:
        self._least, self._most = (limit * model.gnss_sigma_s**2 for limit in _WHITE_RANGE)
        self.variance = np.full(shape, model.gnss_sigma_s**2)
        self._last_error_s = np.zeros(shape)
        self._last_predicted = np.full(shape, np.inf)

    def take(self, present: Mask, error_s: Floats, predicted: Floats) -> None:
        """Take an innovation, and the variance that its prediction adds to it."""
        own = 2 * self.variance
        expected = own + predicted + self._last_predicted
        surprise = np.minimum((error_s - self._last_error_s) ** 2 / expected, _CLIP) - 1
        variance = self.variance * (1 + own / expected * surprise / _MEMORY * present)
        self.variance = np.minimum(np.maximum(variance, self._least), self._most)
        self._last_error_s = np.where(present, error_s, self._last_error_s)
        self._last_predicted = np.where(present, predicted, self._last_predicted)


class _Window(NamedTuple):
    time_s: Floats  # NaN if it had no reading
    mean_s: Floats
    variance: Floats  # of that mean, by the white noise and the model's wander


class Wander:
    """From how far the mean of each window lies off the line through its two neighbours.

    Real receivers and crystals wander more than a data sheet's figures say, and a filter that
    did not allow for it would cry spoofing all day. `diffusion` is that allowance, in s^2 of bias
    each second. It is zero unless the excess is beyond doubt.
    """

    def __init__(self, model: ClockModel, shape: tuple[int, ...]) -> None:
        self._model = model
        self.diffusion = np.zeros(shape)
        self._readings, self._sum_s, self._sum_of_times_s = np.zeros((3, *shape))
        self._windows: deque[_Window] = deque(maxlen=3)
        self._count, self._seen, self._explained = np.zeros((3, *shape))

    def take(self, time_s: float, present: Mask, reading_s: Floats) -> None:
        """`time_s` counts from the start, and `reading_s` is 0 where there is none."""
        self._readings = self._readings + present
        self._sum_s = self._sum_s + reading_s
        self._sum_of_times_s = self._sum_of_times_s + np.float64(time_s) * present

    def close_window(self, white_variance: Floats) -> None:
        count = np.where(self._readings, self._readings, np.nan)
        variance = white_variance / count + self._model.gnss_wander_s**2
        self._windows.append(_Window(self._sum_of_times_s / count, self._sum_s / count, variance))
        self._readings, self._sum_s, self._sum_of_times_s = np.zeros((3, *count.shape))
        if len(self._windows) == 3:
            self._learn(*self._windows)

    def _learn(self, first: _Window, middle: _Window, last: _Window) -> None:
        span_s = last.time_s - first.time_s
        early, late = (
            (last.time_s - middle.time_s) / span_s,
            (middle.time_s - first.time_s) / span_s,
        )
        bend_s = early * (middle.mean_s - first.mean_s) + late * (middle.mean_s - last.mean_s)
        explained = middle.variance + early**2 * first.variance + late**2 * last.variance
        explained += (self._model.oscillator.allan_deviation(span_s / 2) * span_s) ** 2 / 8
        usual = np.where(self._count, np.maximum(self._seen, self._explained), explained)
        seen = np.minimum(bend_s**2, _CLIP * np.maximum(usual, explained))

        # A spell of loud white noise hides the wander, so it counts for little.
        weight = np.nan_to_num(np.minimum(2 * usual / explained, 1) ** 2)
        self._count = np.minimum(self._count + weight, _MEMORY)
        gain = weight / np.maximum(self._count, 1)
        self._seen = self._seen + np.nan_to_num(gain * (seen - self._seen))
        self._explained = self._explained + np.nan_to_num(gain * (explained - self._explained))

        excess = self._seen - self._explained
        certain = excess * np.sqrt(self._count) > _SIGNIFICANCE * self._explained
        # A bend has 1.5 times the variance of one window, which is half the span long.
        wander = np.minimum(excess / 1.5, _MOST_WANDER * self._model.gnss_sigma_s**2)
        self.diffusion = np.where(weight > 0, certain * wander / (span_s / 2), self.diffusion)
