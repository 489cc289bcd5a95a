"""The GNSS and PTP clock paper: Table II and Figs. 4 to 9, for its method and the robust one."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..plotting import figure
from ..timing import ClockFilter, ClockModel, Fault
from ..timing.simulation import ClockSimulator

FAULT_S = 10_000
_SECONDS_AT_ONCE = 1000

# Kind and size. The paper's ramp is illegible, and 1e-9 comes nearest to its results.
FAULTS = {
    "none": ("none", 0.0),
    "outage": ("outage", 0.0),
    "step 100 ns": ("step", 100e-9),
    "step 500 ns": ("step", 500e-9),
    "ramp 1e-9": ("ramp", 1e-9),
    "ramp 1e-10": ("ramp", 1e-10),
    "ramp 2e-11": ("ramp", 2e-11),
    "ramp 1e-11": ("ramp", 1e-11),
    "noise 100 ns": ("noise", 100e-9),
    "noise 500 ns": ("noise", 500e-9),
}
METHODS = ("paper", "robust")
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
_EXAMPLES = "outage", "step 500 ns", "ramp 1e-9", "noise 500 ns"  # Figs. 4 to 7
_SMOOTHING_S = 50  # of the alarm curves
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


class Trials(NamedTuple):
    method: str
    runs: int
    seed: int  # the same seed gives both methods the same readings
    onset_s: int  # these two are whole thousands
    after_s: int  # from the end of the fault to the end of the run
    faults: tuple[str, ...] = tuple(FAULTS)


class Outcome(NamedTuple):
    """Each array has a value for every second."""

    mean_square_s2: Floats  # of the bias error, over the runs
    alarm_probability: Floats
    example: Floats  # the first run, in rows: truth, GNSS, PTP, estimate
    alarms_raised: int  # in all


Results = dict[str, dict[str, Outcome]]  # by method and fault


def plan(seed: int, quick: bool) -> list[Trials]:
    runs, onset_s, after_s = (20, 6000, 1000) if quick else (200, 50_000, 5000)
    return [Trials(method, runs, seed, onset_s, after_s) for method in METHODS]


def run_faults(trials: Trials) -> dict[str, Outcome]:
    """The runs share their time before the onset, and part there for each fault."""
    model, shape = ClockModel(), (trials.runs,)
    simulator = ClockSimulator(model, np.random.default_rng(trials.seed), shape)
    clock_filter = ClockFilter(model, trials.method, shape)
    before = _run(simulator, clock_filter, trials.onset_s, Fault())
    outcomes = {}
    for name in trials.faults:
        fault = Fault(*FAULTS[name], trials.onset_s, FAULT_S)
        after = _run(deepcopy(simulator), deepcopy(clock_filter), FAULT_S + trials.after_s, fault)
        squares, alarm, example = map(np.hstack, zip(*before, *after, strict=True))
        raised = int((alarm[:, 1:] > alarm[:, :-1]).sum())
        outcomes[name] = Outcome(squares, alarm.mean(axis=0), example, raised)
    return outcomes


def _run(source: ClockSimulator, clocks: ClockFilter, seconds: int, fault: Fault) -> list[Any]:
    """For each stretch: the mean square error, every run's alarm, and the example."""
    stretches = []
    for _ in range(seconds // _SECONDS_AT_ONCE):
        elapsed_s, true_s, _, gnss_s, ptp_s = source.run(_SECONDS_AT_ONCE, fault)
        bias_s, _, _, alarm, _ = clocks.run(elapsed_s, gnss_s, ptp_s)
        example = np.array([true_s[0], gnss_s[0], ptp_s[0], bias_s[0]])
        stretches.append((((bias_s - true_s) ** 2).mean(axis=0), alarm, example))
    return stretches


def report(
    trials: Trials, results: Results, paths: Sequence[Path]
) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """Gives the title, header and rows of each table, and then draws the six figures."""
    runs, onset_s = trials.runs, trials.onset_s
    yield (
        f"Table II: RMS bias error in ns, {runs} runs, {FAULT_S} s of fault",
        ["fault", "method", "nominal", *(f"{s} s" for s in _AFTER_S), "worst", "alarm on, %"],
        list(_error_rows(results, onset_s)),
    )
    yield (
        "False alarms (printed: 1 in 100 s)",
        ["method", "alarms", "in seconds", "a million seconds"],
        [_false_alarms(m, results[m]["none"], runs) for m in METHODS],
    )
    for path, name in zip(paths, _EXAMPLES, strict=False):
        _plot_example(path, results, name, onset_s)
    _plot_curves(paths[-2], results, onset_s, 1, _error_ns, ylabel="RMS error, ns", yscale="log")
    _plot_curves(paths[-1], results, onset_s, _SMOOTHING_S, itemgetter(1), ylabel="Alarm on")


def _error_ns(outcome: Outcome) -> Floats:
    return 1e9 * np.sqrt(outcome.mean_square_s2)


def _error_rows(results: Results, onset_s: int) -> Iterator[list[str]]:
    during = slice(onset_s, onset_s + FAULT_S)
    for name in list(FAULTS)[1:]:
        if name in _PRINTED:
            yield [name, "printed", *_PRINTED[name].split(), ""]
        for method in METHODS:
            squares, alarm = results[method][name][:2]
            nominal, worst = squares[_SETTLED_S:onset_s].mean(), squares[during].max()
            errors_ns = 1e9 * np.sqrt([nominal, *squares[during][list(_AFTER_S)], worst])
            cells = (f"{error:.2f}" for error in errors_ns)
            yield [name, method, *cells, f"{100 * alarm[during].mean():.1f}"]


def _false_alarms(method: str, outcome: Outcome, runs: int) -> list[str]:
    count, seconds = outcome.alarms_raised, len(outcome.alarm_probability) * runs
    return [method, str(count), f"{seconds:.2g}", f"{1e6 * count / seconds:.2f}"]


def _plot_example(path: Path, results: Results, name: str, onset_s: int) -> None:
    with figure(path, 8, 6) as canvas:
        bias, error = canvas.subplots(2, sharex=True)
        truth, gnss, ptp, _ = 1e9 * results["robust"][name].example
        bias.plot(ptp, ".", color="0.75", markersize=1.5, label="PTP")
        bias.plot(gnss, ".", color="C2", markersize=1, label="GNSS")
        bias.plot(truth, "k", linewidth=3, label="truth")
        for method, colour in zip(METHODS, ("C1", "C0"), strict=True):
            estimate = 1e9 * results[method][name].example[3]
            bias.plot(estimate, colour, label=method)
            error.plot(estimate - truth, colour, label=method)
        for axis in bias, error:
            axis.axvspan(onset_s, onset_s + FAULT_S, color="gold", alpha=0.2)
        bias.set(title=f"One run: {name}", ylabel="Clock bias, ns")
        error.set(xlabel="Time, s", ylabel="Error of the estimate, ns")
        bias.legend(markerscale=6, **_BESIDE)


def _plot_curves(
    path: Path, results: Results, onset_s: int, bin_s: int, curve: Any, **looks: str
) -> None:
    first_s = onset_s - 2000
    with figure(path, 11, 4.5) as canvas:
        axes = canvas.subplots(1, 2, sharey=True)
        for axis, (method, faults) in zip(axes, results.items(), strict=True):
            for name, outcome in faults.items():
                means = curve(outcome)[first_s:].reshape(-1, bin_s).mean(axis=1)
                axis.plot(first_s + bin_s * np.arange(len(means)), means, label=name)
            axis.axvspan(onset_s, onset_s + FAULT_S, color="gold", alpha=0.2)
            axis.set(title=method, xlabel="Time, s", **looks)
            axis.label_outer()
        axes[-1].legend(**_BESIDE)
