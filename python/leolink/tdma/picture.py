"""A picture of stitched phases."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..plotting import figure, literal
from .series import Stitched

_PLOTTED = ("time_s", "phase_cycles", "frequency_hz", "slip_probability", "arc")
_LEAST_PROBABILITY = 1e-9
_MOST_ARCS = 50  # that are drawn apart: more would hide the curves


def plot_stitched(path: Path | str, results: Sequence[Stitched]) -> None:
    links = [link for _, names in results for link in names]
    table = np.hstack([np.zeros((5, 0)), *([rows[c] for c in _PLOTTED] for rows, _ in results)])
    owners, finite = np.array(links), np.isfinite(table[1])
    known = {link: table[:, finite & (owners == link)] for link in dict.fromkeys(links)}
    known = {link: rows for link, rows in known.items() if rows.size}
    start_s = min((rows[0, 0] for rows in known.values()), default=0.0)
    with figure(path, 8, 7) as canvas:
        phase, frequency, slip = canvas.subplots(3, sharex=True)
        for index, (link, rows) in enumerate(known.items()):
            colour, starts = f"C{index}", np.flatnonzero(np.diff(rows[4])) + 1
            arcs = np.split(rows, starts if len(starts) < _MOST_ARCS else [], axis=1)
            for number, (time_s, phase_cycles, frequency_hz, probability, _) in enumerate(arcs):
                time_s = time_s - start_s
                chord = np.interp(time_s, time_s[[0, -1]], phase_cycles[[0, -1]])
                tick = {"marker": "|", "markevery": [0], "markersize": 14} if number else {}
                label = None if number else literal(link)
                phase.plot(time_s, phase_cycles - chord, colour, label=label, **tick)
                frequency.plot(time_s, frequency_hz, colour)
                slip.semilogy(time_s, probability.clip(_LEAST_PROBABILITY), f"{colour}.")
        phase.set(
            title="Stitched phase; a tick starts a new arc", ylabel="Cycles, less each arc's chord"
        )
        frequency.set_ylabel("Frequency, Hz")
        frequency.ticklabel_format(axis="y", useOffset=False)
        slip.set(ylabel="Slip probability", xlabel="Seconds", ylim=(_LEAST_PROBABILITY / 3, 3))
        if 1 < len(known) <= 10:
            phase.legend()
