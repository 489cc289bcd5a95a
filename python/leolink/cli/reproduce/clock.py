"""The GNSS and PTP clock paper: Table II and Figs. 4 to 9, for its method and the robust one."""

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...studies.clock import FAULT_S, FAULTS, Outcome, Trials, run_faults
from ..study import add_study_options, figure_path, print_table, run_trials

_METHODS = ("paper", "robust")
_SETTLED_S = 3000
_AFTER_S = (10, 100, 1000)
_PRINTED = {  # Table II, in ns: nominal, after each of _AFTER_S, and the worst
    "outage": "<1 <1 <1 2.36 29.10",
    "step 100 ns": "<1 <1 <1 2.41 100.96",
    "step 500 ns": "<1 <1 <1 2.57 23.40",
    "ramp 1e-9": "<1 <1 4.25 11.46 37.30",
    "noise 100 ns": "<1 <1 1.12 4.09 21.63",
    "noise 500 ns": "<1 <1 <1 3.79 79.42",
}
_EXAMPLES = {4: "outage", 5: "step 500 ns", 6: "ramp 1e-9", 7: "noise 500 ns"}
_SMOOTHING_S = 50  # of the alarm curves
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}

Results = dict[str, dict[str, Outcome]]  # by method and fault

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser)


def run(args: argparse.Namespace) -> None:
    paths = {number: figure_path(args, f"clock_fig{number}.png") for number in range(4, 10)}
    runs, onset_s, after_s = (20, 6000, 1000) if args.quick else (400, 50_000, 5000)
    tasks = [Trials(method, runs, args.seed, onset_s, after_s) for method in _METHODS]
    results = dict(zip(_METHODS, run_trials(args, run_faults, tasks, "Faults"), strict=True))

    print_table(
        f"Table II: RMS bias error in ns, {runs} runs, {FAULT_S} s of fault",
        ["fault", "method", "nominal", *(f"{s} s" for s in _AFTER_S), "worst", "alarm on, %"],
        _error_rows(results, onset_s),
    )
    print_table(
        "False alarms (printed: 1 in 100 s)",
        ["method", "alarms", "in seconds", "a million seconds"],
        (_false_alarms(m, results[m]["none"], runs) for m in _METHODS),
    )
    for number, name in _EXAMPLES.items():
        _plot_example(paths[number], results, name, onset_s)
    _plot_errors(paths[8], results, onset_s)
    _plot_alarms(paths[9], results, onset_s)
    log.info("figures: %s to %s", paths[4], paths[9].name)


def _error_rows(results: Results, onset_s: int) -> Iterator[list[str]]:
    during = slice(onset_s, onset_s + FAULT_S)
    for name in list(FAULTS)[1:]:
        if name in _PRINTED:
            yield [name, "printed", *_PRINTED[name].split(), ""]
        for method in _METHODS:
            squares, alarm = results[method][name][:2]
            nominal, worst = squares[_SETTLED_S:onset_s].mean(), squares[during].max()
            errors_ns = 1e9 * np.sqrt([nominal, *squares[during][list(_AFTER_S)], worst])
            cells = (f"{error:.2f}" for error in errors_ns)
            yield [name, method, *cells, f"{100 * alarm[during].mean():.1f}"]


def _false_alarms(method: str, outcome: Outcome, runs: int) -> list[str]:
    count, seconds = outcome.alarms_raised, len(outcome.alarm_probability) * runs
    return [method, str(count), f"{seconds:.2g}", f"{1e6 * count / seconds:.2f}"]


def _plot_example(path: Path, results: Results, name: str, onset_s: int) -> None:
    from ...plotting import figure

    with figure(path, 8, 6) as canvas:
        bias, error = canvas.subplots(2, sharex=True)
        truth, gnss, ptp, _ = 1e9 * results["robust"][name].example
        bias.plot(ptp, ".", color="0.75", markersize=1.5, label="PTP")
        bias.plot(gnss, ".", color="C2", markersize=1, label="GNSS")
        bias.plot(truth, "k", linewidth=3, label="truth")
        for method, colour in zip(_METHODS, ("C1", "C0"), strict=True):
            estimate = 1e9 * results[method][name].example[3]
            bias.plot(estimate, colour, label=method)
            error.plot(estimate - truth, colour, label=method)
        for axis in bias, error:
            axis.axvspan(onset_s, onset_s + FAULT_S, color="gold", alpha=0.2)
        bias.set(title=f"One run: {name}", ylabel="Clock bias, ns")
        error.set(xlabel="Time, s", ylabel="Error of the estimate, ns")
        bias.legend(markerscale=6, **_BESIDE)


def _plot_errors(path: Path, results: Results, onset_s: int) -> None:
    curves: dict[str, dict[str, Floats]] = {
        method: {name: 1e9 * np.sqrt(outcome.mean_square_s2) for name, outcome in faults.items()}
        for method, faults in results.items()
    }
    _plot_curves(path, curves, onset_s, 1, ylabel="RMS bias error, ns", yscale="log")


def _plot_alarms(path: Path, results: Results, onset_s: int) -> None:
    curves = {
        method: {name: outcome.alarm_probability for name, outcome in faults.items()}
        for method, faults in results.items()
    }
    _plot_curves(path, curves, onset_s, _SMOOTHING_S, ylabel="Alarm probability")


def _plot_curves(
    path: Path, curves: dict[str, dict[str, Floats]], onset_s: int, bin_s: int, **looks: str
) -> None:
    from ...plotting import figure

    first_s = onset_s - 2000
    with figure(path, 11, 4.5) as canvas:
        axes = canvas.subplots(1, 2, sharey=True)
        for axis, (method, faults) in zip(axes, curves.items(), strict=True):
            for name, curve in faults.items():
                means = curve[first_s:].reshape(-1, bin_s).mean(axis=1)
                axis.plot(first_s + bin_s * np.arange(len(means)), means, label=name)
            axis.axvspan(onset_s, onset_s + FAULT_S, color="gold", alpha=0.2)
            axis.set(title=method, xlabel="Time, s", **looks)
            axis.label_outer()
        axes[-1].legend(**_BESIDE)
