"""A picture of stitched phases."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...plotting import figure

_LEAST_PROBABILITY = 1e-9
_MOST_MARKS = 50  # of new arcs: more would hide the curves


def plot_stitched(path: Path | str, links: Mapping[str, Floats]) -> None:
    """Each link has rows of time, phase, frequency, slip probability and arc."""
    known = {link: rows[:, np.isfinite(rows[1])] for link, rows in links.items()}
    known = {link: rows for link, rows in known.items() if rows.size}
    start_s = min((rows[0, 0] for rows in known.values()), default=0.0)
    with figure(path, 8, 7) as canvas:
        phase, frequency, slip = canvas.subplots(3, sharex=True)
        for link, (time_s, phase_cycles, frequency_hz, probability, arc) in known.items():
            time_s = time_s - start_s
            chord = np.interp(time_s, time_s[[0, -1]], phase_cycles[[0, -1]])
            (line,) = phase.plot(time_s, phase_cycles - chord, label=link)
            frequency.plot(time_s, frequency_hz)
            slip.semilogy(time_s, probability.clip(_LEAST_PROBABILITY), ".")
            starts = np.flatnonzero(np.diff(arc)) + 1
            if 0 < len(starts) <= _MOST_MARKS:
                marks = time_s[starts], (phase_cycles - chord)[starts]
                phase.plot(*marks, "|", color=line.get_color(), markersize=14)
        phase.set(title="Stitched phase; a tick starts a new arc", ylabel="Cycles, less the chord")
        frequency.set_ylabel("Frequency, Hz")
        frequency.ticklabel_format(axis="y", useOffset=False)
        slip.set(ylabel="Slip probability", xlabel="Seconds", ylim=(_LEAST_PROBABILITY / 3, 3))
        if 1 < len(known) <= 10:
            phase.legend()
