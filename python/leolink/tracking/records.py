"""What goes into a tracker and what comes out."""

from collections.abc import Mapping
from math import isfinite, nan
from typing import NamedTuple, Self

from ..orbit import SPEED_OF_LIGHT


class Measurement(NamedTuple):
    """One epoch. NaN stands for what was not measured, and for a sigma that is not known."""

    time_s: float
    doppler_mps: float = nan  # as a range rate, so positive while the range grows
    range_m: float = nan
    doppler_sigma_mps: float = nan
    range_sigma_m: float = nan
    predicted_doppler_mps: float = nan  # for a tracker that has no orbit

    @classmethod
    def from_record(cls, record: Mapping[str, float], carrier_hz: float) -> Self:
        """From keys of the same names. Doppler may also be in Hz, or a received `frequency_hz`."""
        wavelength_m = SPEED_OF_LIGHT / carrier_hz
        get = record.get
        frequency_hz, doppler_hz = get("frequency_hz", nan), get("doppler_hz", nan)
        if frequency_hz > carrier_hz / 2:
            doppler_hz = frequency_hz - carrier_hz
        else:  # the stitcher's is counted from the carrier
            doppler_hz = _either(doppler_hz, frequency_hz)
        return cls(
            float(record["time_s"]),
            _either(get("doppler_mps", nan), -wavelength_m * doppler_hz),
            float(get("range_m", nan)),
            _either(get("doppler_sigma_mps", nan), wavelength_m * get("doppler_sigma_hz", nan)),
            float(get("range_sigma_m", nan)),
            -wavelength_m * get("predicted_doppler_hz", nan),
        )


def _either(first: float, second: float) -> float:
    return first if isfinite(first) else second


class Estimate(NamedTuple):
    """The link at one epoch, any prediction included. NaN stands for what does not apply."""

    time_s: float
    range_m: float
    range_rate_mps: float
    clock_bias_m: float
    clock_drift_mps: float
    phase_rad: float
    phase_sigma_rad: float
    outlier_probability: float  # of the Doppler, or of the range where that came alone
    range_outlier_probability: float
    doppler_hz: float  # of range rate and clock drift together
    doppler_sigma_hz: float
    residual_doppler_hz: float  # beyond the prediction
    innovation_hz: float  # the measured Doppler, less what the earlier epochs foretold
    # Of a ground pass with a prediction:
    rest_frequency_hz: float  # the mean so far, taking the prediction as exact
    transmit_frequency_hz: float  # now, with the orbit's errors fitted too


class Residual(NamedTuple):
    """A measurement as a filter takes it: less the prediction, with its variances settled."""

    doppler_mps: float
    doppler_variance: float
    range_m: float
    range_variance: float


class Solution(NamedTuple):
    """What a filter makes of one epoch, less the prediction."""

    means: list[float]  # the five states, then range rate plus clock drift
    variances: list[float]
    doppler_outlier: float  # probabilities
    range_outlier: float
    innovation_mps: float
