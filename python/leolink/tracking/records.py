"""What goes into a tracker and what comes out."""

from collections import defaultdict
from collections.abc import Mapping
from math import nan
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..formats.measurements import KEYS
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
        numbers = {key: float(record[key]) for key in KEYS if key in record or key == "time_s"}
        return cls(*map(float, measured_columns(numbers, carrier_hz)))


def measured_columns(record: Mapping[str, Any], carrier_hz: float) -> list[Floats]:
    """The fields of Measurement from the KEYS, whose values may be numbers or arrays."""
    wavelength_m = SPEED_OF_LIGHT / carrier_hz
    get = defaultdict(lambda: nan, record)
    frequency_hz = get["frequency_hz"]
    # The stitcher's frequency is counted from the carrier.
    offset_hz = _either(get["doppler_hz"], frequency_hz)
    doppler_hz = np.where(frequency_hz > carrier_hz / 2, frequency_hz - carrier_hz, offset_hz)
    sigma_hz = _either(get["doppler_sigma_hz"], get["frequency_sigma_hz"])
    return [
        get["time_s"],
        _either(get["doppler_mps"], -wavelength_m * doppler_hz),
        get["range_m"],
        _either(get["doppler_sigma_mps"], wavelength_m * sigma_hz),
        get["range_sigma_m"],
        -wavelength_m * get["predicted_doppler_hz"],
    ]


def _either(first: Any, second: Any) -> Floats:
    return np.where(np.isfinite(first), first, second)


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
    lead_s: float = nan  # how much earlier the satellite comes than its elements say
    lead_sigma_s: float = nan
