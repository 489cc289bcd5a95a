"""The one model of clock noise."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..checks import check_range

_INTEGRALS = np.arange(4)[::-1]  # from the last state to each one
_POWERS = _INTEGRALS[:, None] + _INTEGRALS + 1
_DIVISORS = np.outer([6, 2, 1, 1], [6, 2, 1, 1]) * _POWERS  # the integrals' factorials


def integrated_noise(states: int, dt_s: float) -> Floats:
    """The covariance that up to four states gain, if each is the integral of the next and the
    last is a random walk of unit diffusion."""
    return (dt_s**_POWERS / _DIVISORS)[-states:, -states:]


@dataclass(frozen=True)
class Oscillator:
    """White and random-walk frequency noise: S_y(f) = h0 + hm2 / f^2, one-sided."""

    h0: float = 0.0
    hm2: float = 0.0

    def __post_init__(self) -> None:
        check_range("h0", self.h0, 0, 1e-9)
        check_range("hm2", self.hm2, 0, 1e-9)

    @property
    def bias_diffusion(self) -> float:
        """The variance that white frequency noise adds to the bias, in s^2 each second."""
        return self.h0 / 2

    @property
    def drift_diffusion(self) -> float:
        """The variance that the drift gains, in (s/s)^2 each second."""
        return 2 * np.pi**2 * self.hm2

    def process_noise(self, dt_s: float) -> Floats:
        """The covariance that (bias in s, drift in s/s) gains over `dt_s`."""
        white = np.diag([self.bias_diffusion * dt_s, 0])
        return white + self.drift_diffusion * integrated_noise(2, dt_s)

    def allan_deviation(self, tau_s: Floats | float) -> Floats:
        return np.sqrt(self.bias_diffusion / tau_s + self.drift_diffusion * np.asarray(tau_s) / 3)

    def wander(self, dt_s: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw the bias and the drift after each of the steps along the last axis, from zero."""
        kicks = np.moveaxis(rng.standard_normal((*dt_s.shape, 2)), -1, 0)
        drift_steps = np.sqrt(self.drift_diffusion * dt_s) * kicks[0]
        drift = np.cumsum(drift_steps, axis=-1)
        # Given the drift at both ends of a step, this much of the bias is still open.
        open_variance = self.bias_diffusion * dt_s + self.drift_diffusion * dt_s**3 / 12
        bias_steps = (drift - drift_steps / 2) * dt_s + np.sqrt(open_variance) * kicks[1]
        return np.cumsum(bias_steps, axis=-1), drift
