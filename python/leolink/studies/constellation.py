"""GNSS is spoofed over a region, and satellites have only relayed time to hold against it."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..plotting import figure
from ..timing import ClockFilter, ClockModel, Constellation, LinkTimeScale
from ..timing.constellation import rounds
from ..timing.simulation import PTP_INTERVAL_S

LINK_SIGMAS_S = 500e-9, 5e-9  # the paper's PTP, and a link with time stamps in hardware
CURVES = (
    "PTP, relayed",
    "PTP, time scale",
    "paper's filter, relayed",
    "robust filter, relayed",
    "robust filter, time scale",
)

_START_S = 1_767_268_800
_OUTLIERS = 0.01
_MOST_HOPS = 8  # the few that are further count as this
_FEWEST = 100  # readings for a cell of the table


class Run(NamedTuple):
    link_sigma_s: float
    seconds: int  # the spoofer begins after a third of them
    seed: int


def plan(seed: int, quick: bool) -> list[Run]:
    seconds, runs = (3000, 1) if quick else (18_000, 3)
    return [Run(sigma_s, seconds, seed + k) for sigma_s in LINK_SIGMAS_S for k in range(runs)]


def squared_errors(task: Run) -> Floats:
    """While spoofed: the sums of squares and the counts, by curve and by hops."""
    model = ClockModel(ptp_sigma_s=task.link_sigma_s)
    setting = Constellation(model=model, outliers=_OUTLIERS, spoofed_after_s=task.seconds / 3)
    rng, scale, names = np.random.default_rng(task.seed), LinkTimeScale(), setting.names
    seen = list(islice(rounds(setting, _START_S, rng), task.seconds // PTP_INTERVAL_S))
    relayed_s = np.transpose([each.relayed_s for each in seen])
    adjusted_s = np.transpose([each.adjusted_s(scale, names, task.link_sigma_s) for each in seen])
    gnss_s = np.hstack([each.gnss_s for each in seen])

    estimates_s = [relayed_s, adjusted_s]
    for method, readings_s in ("paper", relayed_s), ("robust", relayed_s), ("robust", adjusted_s):
        ptp_s = np.full_like(gnss_s, np.nan)
        ptp_s[:, ::PTP_INTERVAL_S] = readings_s
        filters = ClockFilter(model, method, (len(names),), learn=False)
        estimates_s.append(
            filters.run(np.arange(task.seconds), gnss_s, ptp_s).bias_s[:, ::PTP_INTERVAL_S]
        )

    errors_s = np.array(estimates_s) - np.transpose([each.bias_s[:, 0] for each in seen])
    hops = np.transpose([each.hops * each.spoofed[:, 0] for each in seen]).clip(max=_MOST_HOPS)
    counted = [np.isfinite(errors_s) & (hops == count) for count in range(1, _MOST_HOPS + 1)]
    return np.stack([[(errors_s**2).sum((1, 2), where=c), c.sum((1, 2))] for c in counted], axis=-1)


def report(
    tasks: Sequence[Run], results: Sequence[Floats], path: Path
) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """Gives the title, header and rows of each table, and draws them."""
    hops = np.arange(1, _MOST_HOPS + 1)
    with figure(path, 10, 4.5) as canvas:
        for axis, sigma_s in zip(canvas.subplots(1, 2), LINK_SIGMAS_S, strict=True):
            own = [
                r for task, r in zip(tasks, results, strict=True) if task.link_sigma_s == sigma_s
            ]
            squares, counts = np.sum(own, axis=0)
            shown = counts.min(axis=0) >= _FEWEST
            errors_ns = 1e9 * np.sqrt(squares[:, shown] / counts[:, shown])
            for name, curve, style in zip(
                CURVES, errors_ns, ("C1:", "C0:", "C3.-", "C1.-", "C0.-"), strict=True
            ):
                axis.semilogy(hops[shown], curve, style, label=name)
            title = f"Links of {1e9 * sigma_s:g} ns"
            axis.set(
                title=title, xlabel="Hops from the station", ylabel="RMS error while spoofed, ns"
            )
            axis.set_xticks(hops[shown])
            rows = [
                [name, *(f"{v:.1f}" for v in row)]
                for name, row in zip(CURVES, errors_ns, strict=True)
            ]
            yield f"{title}: RMS error while spoofed, ns", ["hops", *map(str, hops[shown])], rows
        axis.legend(loc="lower right", fontsize=8, ncols=2)
        axis.set_ylim(bottom=axis.get_ylim()[0] / 3)  # room for that
