"""The state of the robust filter, and the motions and noise levels that it considers.

Range and clock bias are seen only as a sum, and their own variances grow without end. So the
state holds the sum, whose variance stays small, and the bias. The previous phase is held as the
step from it to the present one, scaled to the Doppler that this step causes.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import kalman
from ..arrays import Floats
from ..channel.oscillator import integrated_noise
from . import model as paper
from .model import Model
from .prediction import Prediction

SIZE = 10
(
    RANGE,  # plus clock bias
    RATE,  # plus clock drift
    ACCELERATION,
    JERK,
    BIAS,
    DRIFT,
    PHASE,
    PHASE_STEP,  # in m/s
    LEAD,  # how far the satellite is ahead of its elements, in s
    MISS,  # half the error of the squared distance at closest approach, in m^2
) = range(SIZE)

_FROM_PAPER = np.zeros((SIZE, 5))
_FROM_PAPER[[RANGE, RATE, RANGE, RATE, BIAS, DRIFT, PHASE], [0, 1, 2, 3, 2, 3, 4]] = 1
PRIOR = kalman.Estimate(np.zeros(SIZE), _FROM_PAPER @ paper.PRIOR_COVARIANCE @ _FROM_PAPER.T)

# Sigmas that say "unknown": any range and range rate in low orbit, and any radio's tuning.
UNKNOWN_RANGE_M = 1e7
UNKNOWN_RATE_MPS = 2e4
# What elements some days old are off by: seconds along the track, kilometres across it.
ORBIT_SIGMAS = {LEAD: 3.0, MISS: 1e6 * 3e3}

_SAME_INTERVAL = 0.1  # measurements closer than this part of an interval share its phase step


@dataclass(frozen=True, eq=False)
class Candidates:
    """What the filters of a bank assume, with an entry for each. Motions vary fastest."""

    motions: int
    extra_variance: Floats  # of Doppler, beyond what the measurement states
    acceleration_mps2: Floats  # the size of a smooth motion that the model does not have
    walk_mps2: Floats  # a further random walk of the rate, like `Model.acceleration_sigma_mps2`

    @classmethod
    def combine(
        cls, extra_sigmas_mps: Floats, accelerations_mps2: Floats, walks_mps2: Floats
    ) -> "Candidates":
        """Every noise level with every motion, which is either smooth or a walk."""
        smooth = np.concatenate([accelerations_mps2, 0 * walks_mps2])
        walk = np.concatenate([0 * accelerations_mps2, walks_mps2])
        levels = len(extra_sigmas_mps)
        extra = np.repeat(extra_sigmas_mps**2, len(smooth))
        return cls(len(smooth), extra, np.tile(smooth, levels), np.tile(walk, levels))

    @property
    def time_scale_s(self) -> Floats:
        """How long a smooth motion keeps its acceleration: a pass is over sooner, the closer."""
        return 4000 / np.maximum(self.acceleration_mps2, 4000 / 60)


# After a manoeuvre. The first is the model's own motion.
MANOEUVRES = Candidates.combine(np.zeros(1), np.array([0.0, 1, 10, 50, 250]), np.zeros(0))


@lru_cache(maxsize=4)
def ground_candidates(wavelength_m: float, predicted: bool) -> Candidates:
    """From a clean carrier to frequencies read off a waterfall."""
    if predicted:  # what is left is a transmitter that warms up, and a little of the orbit
        accelerations, walks = [0, 0.003, 0.015, 0.08, 0.4, 2], [0.03, 0.2, 1.2, 8]
    else:
        accelerations, walks = [0, 0.2, 2, 8, 25, 80, 250, 800, 2500], [1, 10]
    sigmas_hz = np.geomspace(0.01, 2000, 18)
    return Candidates.combine(wavelength_m * sigmas_hz, np.array(accelerations), np.array(walks))


@lru_cache(maxsize=16)
def step(model: Model, candidates: Candidates | None, dt_s: float) -> tuple[Floats, Floats]:
    """The transition and the process noise."""
    transition = np.eye(SIZE)
    transition[[RANGE, RATE, ACCELERATION, BIAS], [RATE, ACCELERATION, JERK, DRIFT]] = dt_s
    transition[RANGE, ACCELERATION] = transition[RATE, JERK] = dt_s**2 / 2
    transition[RANGE, JERK] = dt_s**3 / 6
    noise = _FROM_PAPER.dot(model.process_noise(dt_s)).dot(_FROM_PAPER.T)
    if abs(dt_s) >= _SAME_INTERVAL * model.interval_s:
        # Of the phase gained since the last epoch, Doppler shows the part in its own interval.
        interval_s = min(abs(dt_s), model.interval_s)
        coupling = model.coupling(interval_s)
        shared = coupling * noise[PHASE, PHASE] * interval_s / abs(dt_s)
        noise[PHASE, PHASE_STEP] = noise[PHASE_STEP, PHASE] = shared
        noise[PHASE_STEP, PHASE_STEP] = coupling * shared
        transition[PHASE_STEP, PHASE_STEP] = 0
    if candidates is None:
        return transition, noise

    integrated = np.sign(dt_s) * integrated_noise(4, dt_s)
    snap = candidates.acceleration_mps2**2 / candidates.time_scale_s**3
    noise = np.tile(noise, (len(snap), 1, 1))
    noise[:, :4, :4] += np.multiply.outer(snap, integrated)
    noise[:, :2, :2] += np.multiply.outer(candidates.walk_mps2**2, integrated[2:, 2:])
    return transition, noise


class View(NamedTuple):
    """How the state shows at one epoch."""

    doppler_row: Floats
    range_row: Floats
    readout: Floats  # gives the means of a `Solution`


def view(prediction: Prediction | None = None) -> View:
    """Without a prediction here, what the clock model does not explain is motion.

    With one, motion is the orbit's two errors, and all else is the transmitter's frequency.
    """
    unit = np.eye(SIZE)
    range_row, rate_row = unit[RANGE], unit[RATE]
    bias, drift = unit[BIAS], unit[DRIFT]
    if prediction is not None:
        bias, drift = unit[RANGE], unit[RATE]
        range_m, rate_mps, acceleration_mps2 = prediction
        nearness = 1 / range_m if range_m else 0.0
        range_row = bias + rate_mps * unit[LEAD] + nearness * unit[MISS]
        rate_row = drift + acceleration_mps2 * unit[LEAD] - rate_mps * nearness**2 * unit[MISS]
    readout = np.array([range_row - bias, rate_row - drift, bias, drift, unit[PHASE], rate_row])
    return View(rate_row + unit[PHASE_STEP], range_row, readout)
