"""A clock and its two sources of time, as the matrices of a Kalman filter.

The state is (bias in s, drift in s/s, wander of the GNSS error in s). Leading axes hold
independent filters.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import kalman
from ..arrays import Floats
from ..channel.oscillator import Oscillator
from ..checks import check_positive, check_range
from ..kalman import Estimate

Mask = NDArray[np.bool_]

# The paper's diffusion coefficients are 4.47e-13 and 5.47e-14.
OCXO = Oscillator(h0=2 * 4.47e-13**2, hm2=5.47e-14**2 / (2 * math.pi**2))

GNSS_ROW = np.array([1.0, 0.0, 1.0])
PTP_ROW = np.array([1.0, 0.0, 0.0])

LARGEST_BIAS_S = 1e6  # a reading beyond this is no measurement
_LARGEST_DRIFT = 1e-4  # any crystal is within 100 ppm
_STEEPEST_UPDATE = 1e8  # a variance that shrinks by this much at once keeps half of its digits


@dataclass(frozen=True)
class ClockModel:
    """The noise of a clock, and of GNSS and PTP readings of its bias. The defaults are the paper's.

    Beside its white noise, GNSS may have an error that wanders: a first-order Gauss-Markov process
    of `gnss_wander_s` rms that forgets in `gnss_wander_time_s`.
    """

    oscillator: Oscillator = OCXO
    gnss_sigma_s: float = 15e-9
    ptp_sigma_s: float = 500e-9
    gnss_wander_s: float = 0.0
    gnss_wander_time_s: float = 1000.0

    def __post_init__(self) -> None:
        check_range("gnss_sigma_s", self.gnss_sigma_s, 1e-13, 1)
        check_range("ptp_sigma_s", self.ptp_sigma_s, 1e-13, 1)
        check_range("gnss_wander_s", self.gnss_wander_s, 0, 1)
        check_positive("gnss_wander_time_s", self.gnss_wander_time_s)


def ignorance(model: ClockModel, shape: tuple[int, ...]) -> Estimate:
    """What is known before the first measurement."""
    covariance = np.diag([LARGEST_BIAS_S, _LARGEST_DRIFT, model.gnss_wander_s]) ** 2
    return Estimate(np.zeros((*shape, 3)), np.tile(covariance, (*shape, 1, 1)))


def advance(
    model: ClockModel, estimate: Estimate, dt_s: float, diffusion: Floats | None = None
) -> Estimate:
    """The estimate `dt_s` later. `diffusion` is bias variance a second, on top of the model's."""
    if not dt_s:
        return estimate
    later = kalman.predict(estimate, *_dynamics(model, dt_s))
    if diffusion is not None:
        later.covariance[..., 0, 0] += diffusion * dt_s
    return later


@lru_cache(maxsize=16)
def _dynamics(model: ClockModel, dt_s: float) -> tuple[Floats, Floats]:
    kept = math.exp(-dt_s / model.gnss_wander_time_s)
    transition = np.array([[1, dt_s, 0], [0, 1, 0], [0, 0, kept]])
    noise = np.zeros((3, 3))
    noise[:2, :2] = model.oscillator.process_noise(dt_s)
    noise[2, 2] = model.gnss_wander_s**2 * (1 - kept**2)
    return transition, noise


def innovation(estimate: Estimate, row: Floats, reading_s: Floats) -> tuple[Floats, Floats]:
    """A reading less its prediction, and the variance of that prediction."""
    return reading_s - estimate.mean @ row, kalman.predicted_variance(estimate, row)


def absorb(
    estimate: Estimate, row: Floats, error_s: Floats, predicted: Floats, variance: Floats
) -> Estimate:
    """Update with what `innovation` gave. An infinite variance changes nothing.

    At the start and after a long gap, a reading is so much better than its prediction that the
    covariance would cancel to nothing. It then goes in by stages, each far weaker than the next.
    """
    while (steep := predicted > 10 * _STEEPEST_UPDATE * variance).any():
        stage = np.where(steep, predicted / _STEEPEST_UPDATE, np.inf)
        mean, covariance = kalman.update(estimate, row, error_s, stage)
        reading_s = error_s + estimate.mean @ row
        estimate = Estimate(mean, (covariance + covariance.swapaxes(-1, -2)) / 2)
        error_s, predicted = innovation(estimate, row, reading_s)
    return kalman.update(estimate, row, error_s, variance)


def choose(where: Mask, these: Estimate, others: Estimate) -> Estimate:
    return Estimate(
        np.where(where[..., None], these.mean, others.mean),
        np.where(where[..., None, None], these.covariance, others.covariance),
    )
