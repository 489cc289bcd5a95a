"""What readings that repeat exactly say about their noise."""

from math import inf, isnan, nan

from .records import Measurement


class Repeats:
    """To a filter that learns the noise, a reading that is repeated exactly would look noiseless.

    At the same time it is a row that stands twice. At another it shows that the readings are
    rounded or held, and the smallest step between them tells how coarsely.
    """

    def __init__(self) -> None:
        self._last = Measurement(nan)
        self._least_step_mps = inf
        self._seen = False

    def take(self, measurement: Measurement) -> bool:
        """Whether its Doppler is only a copy of the last."""
        if isnan(measurement.doppler_mps):
            return False
        last, self._last = self._last, measurement
        step_mps = abs(measurement.doppler_mps - last.doppler_mps)
        if step_mps > 0:
            self._least_step_mps = min(self._least_step_mps, step_mps)
        copy = step_mps == 0 and measurement.time_s == last.time_s
        self._seen |= step_mps == 0 and not copy
        return copy

    @property
    def rounding_variance(self) -> float:
        return self._least_step_mps**2 / 12 if self._seen and self._least_step_mps < inf else 0.0
