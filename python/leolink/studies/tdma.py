"""Monte Carlo trials of the phase stitchers on the paper's satellite system."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import kalman
from ..arrays import Floats, Records
from ..tdma import BurstSignal, PhaseModel, Stitcher, stitch_batch
from ..tdma.model import is_measured

DURATION_S = 10.0
GRID_S = 0.01  # of the estimates in the gaps, over which the coherence is taken
COHERENCE_TIMES_S = np.arange(1, round(DURATION_S / GRID_S) + 1) * GRID_S


@dataclass(frozen=True)
class Experiment:
    signal: BurstSignal
    frequency_sigma_hz: float  # each trial's frequency is drawn with this
    trials: int
    seed: tuple[int, ...]
    methods: tuple[str, ...] = ("streaming",)  # also "rounding" and "paper"


class Outcome(NamedTuple):
    """Of one method. The first axis is the trial."""

    slips: Floats  # the error of each burst-to-burst integer
    slip_probability: Floats  # as the method gave it
    proven: Floats
    filtered_coherence: Floats  # C^2 of the paper's (24), at each of COHERENCE_TIMES_S
    smoothed_coherence: Floats

    @property
    def wrong_percent(self) -> float:
        return float(100 * np.mean(self.slips != 0))


def coherence_time_s(coherence: Floats) -> float:
    """When the mean over trials of C^2 first falls below a half; infinite if it never does."""
    lost = coherence.mean(axis=0) < 0.5
    return float(COHERENCE_TIMES_S[lost.argmax()]) if lost.any() else np.inf


def joined(parts: list[Outcome]) -> Outcome:
    return Outcome(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def run_experiment(experiment: Experiment) -> dict[str, Outcome]:
    """Every method sees the same trials."""
    signal, sigma_hz = experiment.signal, experiment.frequency_sigma_hz
    system, rng = signal.system, np.random.default_rng(experiment.seed)
    model = PhaseModel(signal.carrier_hz, system.ambiguity, signal.oscillator, 0, sigma_hz)
    bursts = int(DURATION_S / system.period_s) + 1
    trials = [
        replace(signal, offset_hz=rng.normal(0, sigma_hz)).phases(bursts, rng, GRID_S)
        for _ in range(experiment.trials)
    ]
    rows = np.array([rows for rows, _ in trials])
    truth = np.array([truth.phase_cycles for _, truth in trials])

    outcomes = {}
    for method in experiment.methods:
        estimates, proven = _METHODS[method](model, rows)
        firsts = slice(None, None, rows.shape[1] // bursts)
        filtered, smoothed = (estimates[f"{k}phase_cycles"] - truth for k in ("filtered_", ""))
        outcomes[method] = Outcome(
            np.diff(np.rint(smoothed[:, firsts] * system.ambiguity)),
            estimates["slip_probability"][:, firsts][:, 1:],
            proven,
            _coherence(rows["time_s"][0], filtered),
            _coherence(rows["time_s"][0], smoothed),
        )
    return outcomes


def _coherence(time_s: Floats, errors_cycles: Floats) -> Floats:
    nearest = np.searchsorted(time_s, COHERENCE_TIMES_S - GRID_S).clip(max=len(time_s) - 1)
    sums = np.cumsum(np.exp(2j * np.pi * errors_cycles[:, nearest]), axis=1)
    return np.abs(sums / np.arange(1, len(nearest) + 1)) ** 2


def _streaming(model: PhaseModel, trials: Records) -> tuple[Records, Floats]:
    def stitch(rows: Records) -> Records:
        stitcher = Stitcher(model)
        return np.concatenate([stitcher.push(rows), stitcher.finish()])

    return np.array([stitch(rows) for rows in trials]), np.zeros(len(trials))


def _paper(model: PhaseModel, trials: Records) -> tuple[Records, Floats]:
    results = [stitch_batch(model, rows) for rows in trials]
    return np.array([r.rows for r in results]), np.array([r.proven for r in results], float)


def _rounding(model: PhaseModel, trials: Records) -> tuple[Records, Floats]:
    """The baseline: one filter, which takes each burst's integer from its first phase for good."""
    fields = ["phase_cycles", "filtered_phase_cycles", "slip_probability"]
    out = np.full(trials.shape, np.nan, [(name, float) for name in fields])
    phases, layout, row = trials["phase_cycles"], trials[0], np.array([1.0, 0.0])
    estimate = kalman.Estimate(phases[:, :1] * row, np.diag([1, model.frequency_sigma_hz**2]))
    spans_s = np.diff(layout["time_s"], prepend=layout["time_s"][0])
    begins = np.diff(layout["burst"], prepend=np.nan) != 0
    for k, measured in enumerate(is_measured(layout)):
        noise = model.oscillator.process_noise(spans_s[k]) * model.carrier_hz**2
        estimate = kalman.predict(estimate, np.array([[1, spans_s[k]], [0, 1]]), noise)
        innovation = phases[:, k] - estimate.mean[:, 0]
        if begins[k]:
            shift = np.rint(innovation * model.ambiguity) / model.ambiguity
        if measured:
            variance = layout["sigma_cycles"][k] ** 2
            estimate = kalman.update(estimate, row, innovation - shift, variance)
        out["phase_cycles"][:, k] = out["filtered_phase_cycles"][:, k] = estimate.mean[:, 0]
    return out, np.zeros(len(trials))


_METHODS = {"streaming": _streaming, "paper": _paper, "rounding": _rounding}
