"""The phase stitchers on the paper's satellite system: its trials, tables and figures."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import kalman
from ..arrays import Floats, Records
from ..bindings.tdma import motion
from ..channel import Oscillator
from ..plotting import figure
from ..tdma import CLOCKS, BurstSignal, PhaseModel, Stitcher, stitch_batch
from ..tdma.model import is_measured
from . import Runner, Table

DURATION_S = 10.0
GRID_S = 0.01  # of the estimates in the gaps, over which the coherence is taken
COHERENCE_TIMES_S = np.arange(1, round(DURATION_S / GRID_S) + 1) * GRID_S

_TABLE_II = {"high": ("0", "> 10"), "medium": ("7", "> 10"), "low": ("69", "0.16")}
_LABELS = {"rounding": "rounding", "paper": "paper's form", "streaming": "streaming"}
_FREQUENCY_SIGMA_HZ = 10.0
_TRIALS_IN_TASK = 5
_PROBABILITY_EDGES = (0, 1e-3, 1e-2, 0.1, 0.3, 0.5, 1)

# The figures' numbers, what they vary, the label of a value, and the values.
_SWEEPS = (
    ("09_10", "period_s", "Tp = {:g} ms", (0.045, 0.09, 0.18)),
    ("11_12", "ambiguity", "M = {}", (1, 2, 4)),
    ("13_14", "cn0_dbhz", "C/N0 = {:g} dB-Hz", (43.0, 53.0, 63.0)),
    ("15_16", "burst_s", "Tb = {:g} ms", (0.004, 0.008, 0.016)),
)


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
        transition, noise = (matrix[:2, :2] for matrix in motion(model._native(), spans_s[k]))
        estimate = kalman.predict(estimate, transition, noise)
        innovation = phases[:, k] - estimate.mean[:, 0]
        if begins[k]:
            shift = np.rint(innovation * model.ambiguity) / model.ambiguity
        if measured:
            variance = layout["sigma_cycles"][k] ** 2
            estimate = kalman.update(estimate, row, innovation - shift, variance)
        out["phase_cycles"][:, k] = out["filtered_phase_cycles"][:, k] = estimate.mean[:, 0]
    return out, np.zeros(len(trials))


_METHODS = {"streaming": _streaming, "paper": _paper, "rounding": _rounding}


def tables(run: Runner, seed: int, trials: int) -> Iterator[Table]:
    """Table II, and the slip probability's calibration."""
    parts = trials // _TRIALS_IN_TASK
    signals = [BurstSignal(receiver=CLOCKS[clock]) for clock in _TABLE_II]
    tasks = [
        Experiment(signal, _FREQUENCY_SIGMA_HZ, _TRIALS_IN_TASK, (seed, index, part), (*_LABELS,))
        for index, signal in enumerate(signals)
        for part in range(parts)
    ]
    results = iter(run(run_experiment, tasks, "Table II"))
    outcomes = {}
    for clock in _TABLE_II:
        own = list(itertools.islice(results, parts))
        outcomes[clock] = {method: joined([part[method] for part in own]) for method in _LABELS}

    def coherence(outcome: Outcome) -> str:
        time_s = coherence_time_s(outcome.smoothed_coherence)
        return f"{time_s:.2f}" if np.isfinite(time_s) else "> 10"

    yield (
        f"M = 4, frequency known to {_FREQUENCY_SIGMA_HZ:g} Hz, {trials} trials of 10 s\n\n"
        "Table II: wrong burst-to-burst integers, %",
        ["TCXO", "printed", *_LABELS.values(), "forms agree", "proven best"],
        [
            [
                clock,
                _TABLE_II[clock][0],
                *(f"{outcome.wrong_percent:.2f}" for outcome in by.values()),
                f"{100 * np.mean(by['paper'].slips == by['streaming'].slips):.2f}",
                f"{100 * by['paper'].proven.mean():.0f}",
            ]
            for clock, by in outcomes.items()
        ],
    )
    yield (
        "Table II: coherence time, s",
        ["TCXO", "printed", *_LABELS.values()],
        [[c, _TABLE_II[c][1], *map(coherence, by.values())] for c, by in outcomes.items()],
    )
    yield _calibration(joined([by["streaming"] for by in outcomes.values()]))


def _calibration(outcome: Outcome) -> Table:
    counts, expected, seen = (
        np.histogram(outcome.slip_probability, _PROBABILITY_EDGES, weights=weights)[0]
        for weights in (None, outcome.slip_probability, (outcome.slips != 0).astype(int))
    )
    return (
        "The streaming form's slip probability, over all three clocks",
        ["probability", "bursts", "slips expected", "slips seen"],
        [
            [f"{low:g} to {high:g}", str(counts[k]), f"{expected[k]:.1f}", str(seen[k])]
            for k, (low, high) in enumerate(itertools.pairwise(_PROBABILITY_EDGES))
        ],
    )


def _varied(name: str, value: float, h0: float) -> BurstSignal:
    signal = BurstSignal(transmitter=Oscillator(), receiver=Oscillator(h0, CLOCKS["high"].hm2))
    if name == "cn0_dbhz":
        return replace(signal, cn0_dbhz=value)
    return replace(signal, system=replace(signal.system, **{name: value}))  # type: ignore[arg-type]


def draw_sweeps(run: Runner, seed: int, trials: int, steps: int, folder: Path) -> None:
    """Figs. 9 to 16."""
    h0s = np.logspace(-22, -18, steps)
    signals = dict.fromkeys(  # the sweeps share their middle, which is run once
        _varied(name, value, h0) for _, name, _, values in _SWEEPS for value in values for h0 in h0s
    )
    tasks = [Experiment(s, _FREQUENCY_SIGMA_HZ, trials, (seed,)) for s in signals]
    outcomes = dict(zip(signals, run(run_experiment, tasks, "Sweeps"), strict=True))

    for numbers, name, label, values in _SWEEPS:
        with figure(folder / f"tdma_figs_{numbers}.png", 10, 4) as canvas:
            coherence, errors = canvas.subplots(1, 2, sharex=True)
            for index, value in enumerate(values):
                curve = [outcomes[_varied(name, value, h0)]["streaming"] for h0 in h0s]
                colour, text = f"C{index}", label.format(1e3 * value if "ms" in label else value)
                errors.semilogx(h0s, [o.wrong_percent for o in curve], f"{colour}.-", label=text)
                for field, style in ("smoothed_coherence", "-"), ("filtered_coherence", ":"):
                    times_s = [min(coherence_time_s(getattr(o, field)), DURATION_S) for o in curve]
                    coherence.semilogx(h0s, times_s, colour + style)
            left, right = map(int, numbers.split("_"))
            coherence.set_title(f"Fig. {left}: smoothed (solid) and filtered (dotted)")
            coherence.set_ylabel(f"Coherence time, s (at most {DURATION_S:g})")
            errors.set(title=f"Fig. {right}", ylabel="Wrong integers, %")
            canvas.supxlabel("Combined h0, 1/Hz", size="medium")
            errors.legend()
