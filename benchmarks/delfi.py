"""`track`, `identify`, `fit` and `locate` on real passes of Delfi-C3, whose elements are the truth.

    tools/bench delfi FOLDER [track|identify|fit|locate ...]

The folder has a CSV file for each pass, and FOLDER.tle lies beside it.
"""

import logging
import sys
import time
from collections import deque
from pathlib import Path

import numpy as np
from gnuradio.leolink.orbit import (
    Station,
    find_satellite,
    fit_orbit,
    identify,
    locate,
    read_curves,
    read_elements,
)
from gnuradio.leolink.tracking import TrackedFile

from .orbits import along_track_error_s, miss

DELFT = Station(51.9989, 4.3733585, 95)


def _track(files: list[Path], tle: Path) -> bool:
    leads = []
    for path in files:
        last = deque(TrackedFile(path, tle=tle, receiver=DELFT), 1)[0].estimated
        leads.append([last["lead_s"][-1], last["lead_sigma_s"][-1]])
    lead_s, sigma_s = np.abs(leads).T
    wrong = np.mean((lead_s > 3 * sigma_s) & (lead_s > 0.4))
    print(f"track: median lead {np.nanmedian(lead_s):.2f} s; {np.isnan(lead_s).sum()} have none")
    print(f"  beyond three sigmas and 0.4 s: {wrong:.1%}")
    return bool(wrong <= 0.1)


def _identify(files: list[Path], tle: Path) -> bool:
    found = [identify(read_curves(path, DELFT), read_elements(tle)) for path in files]
    odds = np.array([one.candidates[0].probability for one in found])
    print(f"identify: under 0.3 in {(odds < 0.3).sum()}, and over 0.95 in {(odds > 0.95).sum()}")
    return bool(np.mean(odds < 0.3) <= 0.06)


def _fit(files: list[Path], tle: Path) -> bool:
    curves, errors, doubts = read_curves(files, DELFT), [], 0
    days = np.array([curve.time_s[0] // 86_400 for curve in curves])
    for day in np.unique(days)[:-1]:
        own = [curves[k] for k in np.flatnonzero((days == day) | (days == day + 1))]
        last_s = float(own[-1].time_s[-1])
        truth = find_satellite(tle, "", last_s).elements
        fit = fit_orbit(own, truth)
        errors.append(abs(along_track_error_s(fit.elements, truth, last_s)))
        doubts += bool(fit.mistimed or fit.unexplained or fit.far)
    print(f"fit, on {len(errors)} pairs of days: {doubts} with a warning; ", end="")
    print(f"along the track, median {np.median(errors):.2f} s and at most {max(errors):.2f} s")
    return not doubts and max(errors) < 1


def _locate(files: list[Path], tle: Path) -> bool:
    holds = True
    for size in 1, 4, len(files):
        results, started_s = [], time.process_time()
        for first in range(len(files) - size + 1):
            try:
                fixes = locate(files[first : first + size], tle)
            except ValueError:
                continue
            nearest = min(fixes, key=lambda fix: miss(fix, DELFT)[0])
            best = nearest if size == 1 else fixes[0]
            results.append([*miss(best, DELFT), nearest is fixes[0], fixes[0].probability])
        error_m, inside, first_is_right, claimed = np.transpose(results)
        print(
            f"locate, {size} at a time: {len(results)} of {len(files) - size + 1} give a place, "
            f"in {(time.process_time() - started_s) / len(results):.1f} s each\n"
            f"  median {np.median(error_m):.0f} m, inside the ellipse {inside.mean():.0%}; the "
            f"first is the nearest in {first_is_right.mean():.0%}, and claims {claimed.mean():.0%}"
        )
        if size > 1:
            holds &= bool(np.median(error_m) <= (2500 if size == 4 else 1500))
    return holds


def main() -> int:
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    logging.disable()
    folder, jobs = (
        Path(sys.argv[1]),
        {f.__name__[1:]: f for f in (_track, _identify, _fit, _locate)},
    )
    files = sorted(folder.glob("*.csv"))
    print(f"{len(files)} passes")
    results = [jobs[name](files, folder.with_suffix(".tle")) for name in sys.argv[2:] or jobs]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
