"""The five-state model of the TASD paper. Equation numbers are the paper's."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..channel.oscillator import Oscillator, integrated_noise
from ..checks import check_range
from ..orbit import SPEED_OF_LIGHT

METHODS = ("robust", "ekf", "gating", "huber", "hybrid")
STATES = ("range_m", "range_rate_mps", "clock_bias_m", "clock_drift_mps", "phase_rad")
PHASE = STATES.index("phase_rad")
PRIOR_COVARIANCE = np.diag([100.0, 1, 100, 1, 1])
RANGE_ROW = np.array([1.0, 0, 1, 0, 0])  # (14)

_OCXO = Oscillator(2.2e-25, 1.6e-24)


@dataclass(frozen=True)
class Model:
    """A link's noise levels. The defaults are the paper's Table I."""

    carrier_hz: float = 26e9
    interval_s: float = 0.1  # the coherent interval of one Doppler measurement
    doppler_sigma_mps: float = 0.03
    range_sigma_m: float = 0.03
    linewidth_hz: float = 100.0
    acceleration_sigma_mps2: float = 0.1  # the range rate walks by this in one second
    oscillator: Oscillator = _OCXO

    def __post_init__(self) -> None:
        check_range("carrier_hz", self.carrier_hz, 1e3, 1e12)
        check_range("interval_s", self.interval_s, 1e-5, 1e3)
        check_range("doppler_sigma_mps", self.doppler_sigma_mps, 1e-6, 1e6)
        check_range("range_sigma_m", self.range_sigma_m, 1e-6, 1e6)
        check_range("linewidth_hz", self.linewidth_hz, 0, 1e6)
        check_range("acceleration_sigma_mps2", self.acceleration_sigma_mps2, 0, 1e4)

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_hz

    def coupling(self, interval_s: float) -> float:
        """The range rate that one radian gained over the interval looks like, in m/s: (10)."""
        return self.wavelength_m / (2 * np.pi * interval_s)

    def doppler_rows(self) -> tuple[Floats, Floats]:
        """What Doppler takes from the previous state and from the present one: (13), (12)."""
        coupling = self.coupling(self.interval_s)
        return np.array([0, 0, 0, 0, -coupling]), np.array([0, 1, 0, 1, coupling])

    def transition(self, dt_s: float) -> Floats:
        """(3)."""
        transition = np.eye(5)
        transition[0, 1] = transition[2, 3] = dt_s
        return transition

    def process_noise(self, dt_s: float) -> Floats:
        """(4) to (7). A step may go back in time."""
        if dt_s < 0:
            back = self.transition(dt_s)
            return back @ self.process_noise(-dt_s) @ back.T
        noise = np.zeros((5, 5))
        noise[:2, :2] = self.acceleration_sigma_mps2**2 * integrated_noise(2, dt_s)
        noise[2:4, 2:4] = SPEED_OF_LIGHT**2 * self.oscillator.process_noise(dt_s)
        noise[PHASE, PHASE] = 2 * np.pi * self.linewidth_hz * dt_s
        return noise
