"""The Monte Carlo experiments of the TASD paper."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..tracking import Model, Tracker
from ..tracking.model import STATES
from ..tracking.simulation import OUTLIERS, simulate

EPOCHS = 99  # the paper's 100 include the one of the prior


class Batch(NamedTuple):
    method: str
    regime: str
    seed: int
    trials: range  # a trial has the same measurements under every method
    lag: int = 0


class Errors(NamedTuple):
    states: Floats  # (trials, epochs, states)
    phase_sigma: Floats  # (trials, epochs), as the tracker reports it


def run_batch(batch: Batch) -> Errors:
    model = Model()
    errors, sigmas = [], []
    for trial in batch.trials:
        rng = np.random.default_rng([batch.seed, list(OUTLIERS).index(batch.regime), trial])
        epochs = list(simulate(model, EPOCHS, batch.regime, rng))
        tracker = Tracker(model, batch.method, lag=batch.lag)
        estimates = [e for epoch in epochs for e in tracker.update(epoch.measurement)]
        estimates += tracker.finish()
        states = np.array([estimate[1 : 1 + len(STATES)] for estimate in estimates])
        errors.append(states - [epoch.truth for epoch in epochs])
        sigmas.append([estimate.phase_sigma_rad for estimate in estimates])
    return Errors(np.array(errors), np.array(sigmas))


def root_mean_square(values: Floats) -> Floats:
    """Over the trials."""
    return np.sqrt(np.mean(values**2, axis=0))
