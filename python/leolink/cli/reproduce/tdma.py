"""TDMA phase stitching: Table II, the slip probability's calibration, and Figs. 9 to 16."""

from __future__ import annotations

import argparse
import itertools
import logging
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..study import add_study_options, figure_path, print_table, run_trials

if TYPE_CHECKING:
    from ...studies.tdma import Outcome
    from ...tdma import BurstSignal

_TABLE_II = {"high": ("0", "> 10"), "medium": ("7", "> 10"), "low": ("69", "0.16")}
_METHODS = {"rounding": "rounding", "paper": "paper's form", "streaming": "streaming"}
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

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser)


def run(args: argparse.Namespace) -> None:
    figure_path(args, "")  # a folder that cannot be made should fail before the work
    _table(args, 5 if args.quick else 200)
    _sweeps(args, *((3, 7) if args.quick else (40, 17)))


def _table(args: argparse.Namespace, trials: int) -> None:
    from ...studies.tdma import Experiment, coherence_time_s, joined, run_experiment
    from ...tdma import CLOCKS, BurstSignal

    parts = trials // _TRIALS_IN_TASK
    tasks = [
        Experiment(
            BurstSignal(receiver=CLOCKS[clock]),
            _FREQUENCY_SIGMA_HZ,
            _TRIALS_IN_TASK,
            (args.seed, index, part),
            tuple(_METHODS),
        )
        for index, clock in enumerate(_TABLE_II)
        for part in range(parts)
    ]
    results = iter(run_trials(args, run_experiment, tasks, "Table II"))
    outcomes = {}
    for clock in _TABLE_II:
        own = list(itertools.islice(results, parts))
        outcomes[clock] = {method: joined([part[method] for part in own]) for method in _METHODS}

    def coherence(outcome: Outcome) -> str:
        time_s = coherence_time_s(outcome.smoothed_coherence)
        return f"{time_s:.2f}" if np.isfinite(time_s) else "> 10"

    print(f"M = 4, frequency known to {_FREQUENCY_SIGMA_HZ:g} Hz, {trials} trials of 10 s\n")
    print_table(
        "Table II: wrong burst-to-burst integers, %",
        ["TCXO", "printed", *_METHODS.values(), "forms agree", "proven best"],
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
    print_table(
        "Table II: coherence time, s",
        ["TCXO", "printed", *_METHODS.values()],
        [[c, _TABLE_II[c][1], *map(coherence, by.values())] for c, by in outcomes.items()],
    )
    _calibration(joined([by["streaming"] for by in outcomes.values()]))


def _calibration(outcome: Outcome) -> None:
    counts, expected, seen = (
        np.histogram(outcome.slip_probability, _PROBABILITY_EDGES, weights=weights)[0]
        for weights in (None, outcome.slip_probability, (outcome.slips != 0).astype(int))
    )
    print_table(
        "The streaming form's slip probability, over all three clocks",
        ["probability", "bursts", "slips expected", "slips seen"],
        [
            [f"{low:g} to {high:g}", str(counts[k]), f"{expected[k]:.1f}", str(seen[k])]
            for k, (low, high) in enumerate(itertools.pairwise(_PROBABILITY_EDGES))
        ],
    )


def _varied(name: str, value: float, h0: float) -> BurstSignal:
    from ...channel import Oscillator
    from ...tdma import CLOCKS, BurstSignal

    signal = BurstSignal(transmitter=Oscillator(), receiver=Oscillator(h0, CLOCKS["high"].hm2))
    if name == "cn0_dbhz":
        return replace(signal, cn0_dbhz=value)
    return replace(signal, system=replace(signal.system, **{name: value}))  # type: ignore[arg-type]


def _sweeps(args: argparse.Namespace, trials: int, steps: int) -> None:
    from ...plotting import figure
    from ...studies.tdma import DURATION_S, Experiment, coherence_time_s, run_experiment

    h0s = np.logspace(-22, -18, steps)
    signals = dict.fromkeys(  # the sweeps share their middle, which is run once
        _varied(name, value, h0) for _, name, _, values in _SWEEPS for value in values for h0 in h0s
    )
    tasks = [Experiment(s, _FREQUENCY_SIGMA_HZ, trials, (args.seed,)) for s in signals]
    outcomes = dict(zip(signals, run_trials(args, run_experiment, tasks, "Sweeps"), strict=True))

    for numbers, name, label, values in _SWEEPS:
        path = figure_path(args, f"tdma_figs_{numbers}.png")
        with figure(path, 10, 4) as canvas:
            coherence, errors = canvas.subplots(1, 2, sharex=True)
            for index, value in enumerate(values):
                curve = [outcomes[_varied(name, value, h0)]["streaming"] for h0 in h0s]
                colour, text = f"C{index}", label.format(1e3 * value if "ms" in label else value)
                errors.semilogx(h0s, [o.wrong_percent for o in curve], f"{colour}.-", label=text)
                for field, style in ("smoothed_coherence", "-"), ("filtered_coherence", ":"):
                    times_s = [min(coherence_time_s(getattr(o, field)), DURATION_S) for o in curve]
                    coherence.semilogx(h0s, times_s, colour + style)
            left, right = map(int, numbers.split("_"))
            coherence.set(
                title=f"Fig. {left}: smoothed (solid) and filtered (dotted)",
                xlabel="Combined h0, 1/Hz",
                ylabel=f"Coherence time, s (at most {DURATION_S:g})",
            )
            errors.set(
                title=f"Fig. {right}", xlabel="Combined h0, 1/Hz", ylabel="Wrong integers, %"
            )
            errors.legend()
        log.info("drew %s", path)
