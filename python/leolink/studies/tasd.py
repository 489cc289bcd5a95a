"""The TASD paper's Monte Carlo experiments, with its Table II and Figs. 2 to 5."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..plotting import figure
from ..tracking import Estimate, Model, Tracker, posterior_bound
from ..tracking.model import METHODS, PHASE, STATES
from ..tracking.simulation import OUTLIERS, simulate
from . import Runner, Table

EPOCHS = 99  # the paper's 100 include the one of the prior

_PAPER_BOUND = ("9.95", "0.710", "9.95", "0.708", "21.2")
_PAPER_RMSE = ("9.95", "0.714", "9.95", "0.709", "49.5")
_PAPER_RATIO = ("1.00", "1.01", "1.00", "1.00", "2.33")
_PAPER_P95 = {
    "impulsive": {"ekf": 1406, "gating": 97, "huber": 771, "hybrid": 98},
    "heavy_tail": {"ekf": 191, "gating": 142, "huber": 184, "hybrid": 139},
}
_TRIALS_IN_A_BATCH = 50
_COLOURS = {method: f"C{index}" for index, method in enumerate(METHODS)}
_EPOCH = np.arange(1, EPOCHS + 1)


class Batch(NamedTuple):
    method: str
    regime: str
    seed: int
    trials: range  # a trial has the same measurements under every method
    lag: int = 0


class Errors(NamedTuple):
    states: Floats  # (trials, epochs, states)
    phase_sigma: Floats  # (trials, epochs), as the tracker reports it


Results = dict[tuple[str, str], Errors]  # by method and regime


def run_study(run: Runner, seed: int, quick: bool) -> Results:
    batches, cases = [], list(product(METHODS, OUTLIERS))
    for case in cases:
        # The paper's 500 trials, and more where a figure is held against the bound.
        trials = 50 if quick else 2000 if case[0] == "robust" or case == ("ekf", "nominal") else 500
        for first in range(0, trials, _TRIALS_IN_A_BATCH):
            batches.append(Batch(*case, seed, range(first, first + _TRIALS_IN_A_BATCH)))
    done = list(zip(batches, run(run_batch, batches, "Tracking"), strict=True))
    parts = {case: [errors for batch, errors in done if batch[:2] == case] for case in cases}
    return {case: Errors(*map(np.concatenate, zip(*parts[case], strict=True))) for case in cases}


def report(results: Results, figures: Sequence[Path]) -> list[Table]:
    """Draw the four figures, and give the tables."""
    bound = np.sqrt(posterior_bound(Model(), EPOCHS).diagonal(axis1=1, axis2=2))[1:]
    _draw_efficiency(figures[1], results, bound)
    _draw_tails(figures[2], results)
    _draw_one_trial(figures[3], results, bound)
    return [_efficiency(results, bound[-1]), *_tails(results), _draw_information(figures[0])]


def run_batch(batch: Batch) -> Errors:
    model = Model()
    errors, sigmas = [], []
    for trial in batch.trials:
        rng = np.random.default_rng([batch.seed, list(OUTLIERS).index(batch.regime), trial])
        epochs = list(simulate(model, EPOCHS, batch.regime, rng))
        tracker = Tracker(model, batch.method, lag=batch.lag)
        rows, _ = tracker.update_rows(np.array([epoch.measurement for epoch in epochs]))
        estimates = [*map(Estimate._make, rows.tolist()), *tracker.finish()]
        states = np.array([estimate[1 : 1 + len(STATES)] for estimate in estimates])
        errors.append(states - [epoch.truth for epoch in epochs])
        sigmas.append([estimate.phase_sigma_rad for estimate in estimates])
    return Errors(np.array(errors), np.array(sigmas))


def root_mean_square(values: Floats) -> Floats:
    """Over the trials."""
    return np.sqrt(np.mean(values**2, axis=0))


def _last_phase(errors: Errors) -> Floats:
    return np.abs(errors.states[:, -1, PHASE])


def _p95(errors: Errors) -> float:
    return float(np.percentile(_last_phase(errors), 95))


def _efficiency(results: Results, bound: Floats) -> Table:
    ekf, robust = (root_mean_square(results[m, "nominal"].states[:, -1]) for m in ("ekf", "robust"))
    return (
        f"Table II: errors at the last epoch, nominal noise, "
        f"{len(results['ekf', 'nominal'].states)} trials (the paper's in brackets)",
        ["state", "root of bound", "ekf RMSE", "ratio", "robust RMSE", "ratio"],
        [
            [
                state,
                f"{bound[k]:#.3g} ({_PAPER_BOUND[k]})",
                f"{ekf[k]:#.3g} ({_PAPER_RMSE[k]})",
                f"{ekf[k] / bound[k]:.2f} ({_PAPER_RATIO[k]})",
                f"{robust[k]:#.3g}",
                f"{robust[k] / bound[k]:.2f}",
            ]
            for k, state in enumerate(STATES)
        ],
    )


def _tails(results: Results) -> tuple[Table, Table]:
    def tail(method: str, regime: str) -> str:
        paper = _PAPER_P95.get(regime, {}).get(method)
        return f"{_p95(results[method, regime]):.1f}" + (f" ({paper})" if paper else "")

    def honesty(errors: Errors) -> str:
        claimed = root_mean_square(errors.phase_sigma[:, -1])
        return f"{claimed / root_mean_square(_last_phase(errors)):.2f}"

    return (
        "Fig. 4: 95th percentile of the last phase error, rad (the paper's in brackets)",
        ["method", *OUTLIERS, "trials"],
        [
            [m, *(tail(m, r) for r in OUTLIERS), str(len(results[m, "impulsive"].states))]
            for m in METHODS
        ],
    ), (
        "Reported phase sigma over real phase error",
        ["method", *OUTLIERS],
        [[m, *(honesty(results[m, r]) for r in OUTLIERS)] for m in METHODS],
    )


def _draw_information(path: Path) -> Table:
    rows = []
    with figure(path, 9, 3.6) as canvas:
        least, phase = canvas.subplots(1, 2)
        for coupled, label in (True, "With the coupling"), (False, "Without"):
            bound = posterior_bound(Model(), 500, coupled=coupled)
            variance = bound[:, PHASE, PHASE]
            least.semilogy(1 / np.linalg.eigvalsh(bound[: EPOCHS + 1])[:, -1], label=label)
            phase.semilogy(np.sqrt(variance))
            rows.append([label, f"{variance[-1] ** 0.5:.1f}", f"{variance[-1] - variance[-2]:.2f}"])
        least.set(title="Fig. 2a: least eigenvalue of the information", xlabel="Epoch")
        phase.set(title="Fig. 2b: root of the phase bound", xlabel="Epoch", ylabel="rad")
        least.legend()
    return (
        "Fig. 2: the phase bound at epoch 500 (the paper has it sub-linear with the coupling)",
        ["", "root, rad", "growth, rad^2 an epoch"],
        rows,
    )


def _draw_efficiency(path: Path, results: Results, bound: Floats) -> None:
    panels = [(PHASE, "Fig. 3a: phase", "rad"), (1, "Fig. 3b: range rate", "m/s")]
    with figure(path, 9, 3.6) as canvas:
        for axis, (k, title, unit) in zip(canvas.subplots(1, 2), panels, strict=True):
            for method in "ekf", "robust":
                rmse = root_mean_square(results[method, "nominal"].states[:, :, k])
                axis.plot(_EPOCH, rmse, color=_COLOURS[method], label=method)
            axis.plot(_EPOCH, bound[:, k], "k--", label="Root of the bound")
            axis.plot(EPOCHS, float(_PAPER_RMSE[k]), "kD", label="The paper's ekf")
            axis.set(title=title, xlabel="Epoch", ylabel=f"RMSE, {unit}")
            axis.set_ylim(0, 1.4 * float(_PAPER_RMSE[k]))
        axis.legend(loc="lower right")


def _draw_tails(path: Path, results: Results) -> None:
    with figure(path, 10, 3.8) as canvas:
        axes = canvas.subplots(1, len(OUTLIERS))
        for axis, regime in zip(axes, OUTLIERS, strict=True):
            heights = [_p95(results[method, regime]) for method in METHODS]
            labels = [f"{m}\n{height:.0f}" for m, height in zip(METHODS, heights, strict=True)]
            axis.bar(labels, heights, color=list(_COLOURS.values()))
            paper = _PAPER_P95.get(regime, {})
            axis.plot(
                [METHODS.index(m) for m in paper], list(paper.values()), "kD", label="The paper's"
            )
            axis.set_title(f"Fig. 4: {regime.replace('_', ' ')}")
            axis.margins(y=0.15)
            axis.grid(axis="x", visible=False)
        axes[0].set_ylabel("p95 of the phase error, rad")
        axes[1].legend()


def _draw_one_trial(path: Path, results: Results, bound: Floats) -> None:
    """The trial in which the EKF's last error is the median."""
    errors = _last_phase(results["ekf", "impulsive"])
    trial = errors.argsort()[len(errors) // 2]
    with figure(path, 8, 4) as canvas:
        axis = canvas.subplots()
        for method in "ekf", "hybrid", "robust":
            error = results[method, "impulsive"].states[trial, :, PHASE]
            axis.plot(_EPOCH, error, color=_COLOURS[method], label=method)
        band = bound[:, PHASE]
        axis.fill_between(_EPOCH, -band, band, color="grey", alpha=0.25, label="Root of the bound")
        axis.set(title="Fig. 5: one impulsive trial", xlabel="Epoch", ylabel="Phase error, rad")
        axis.legend()
