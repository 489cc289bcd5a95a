"""How much of `fit`'s error on SMOG-P, four days after its last pass, is chance.

    tools/bench smog FOLDER [TRIALS]

The folder has smog-p/, sites.txt and candidates.txt. The orbit through all seven passes is the
truth. Each trial shuffles what it leaves of each of the first six, and fits those.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio.leolink.orbit import Satellite, find_satellite, fit_orbit, read_curves
from gnuradio.leolink.orbit.fitting import pass_fit

from .orbits import along_track_error_s


def main() -> int:
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    folder, trials = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 50
    *curves, last = read_curves(sorted(folder.glob("smog-p/*.dat")), sites=folder / "sites.txt")
    later_s = float(last.time_s.mean())
    first = find_satellite(folder / "candidates.txt", 44832, later_s).elements
    truth, results = fit_orbit([*curves, last], first).elements, []
    for rng in map(np.random.default_rng, range(trials)):
        shuffled = []
        for curve in curves:
            left, factor = pass_fit(curve, truth), curve.expected([Satellite(truth)])[0][0]
            # A row that stands twice does so again.
            _, rows = np.unique([curve.time_s, curve.frequency_hz], axis=1, return_inverse=True)
            hz = factor * left.frequency_hz + rng.permutation(left.residuals_hz)[rows.ravel()]
            shuffled.append(replace(curve, frequency_hz=hz))
        fit = fit_orbit(shuffled, first)
        results.append(
            [along_track_error_s(fit.elements, truth, later_s), *fit.along_track(later_s)[1]]
        )
    error_s, sigma_s = np.abs(results).T
    real_s = abs(along_track_error_s(fit_orbit(curves, first).elements, truth, later_s))
    print(f"the real passes: {real_s:.1f} s off along the track")
    print(f"{trials} trials: {np.sqrt(np.mean(error_s**2)):.1f} s rms, ", end="")
    print(f"median {np.median(error_s):.1f} s; {np.mean(error_s >= real_s):.0%} are further off")
    print(f"their median sigma is {np.median(sigma_s):.0f} s")
    return 0 if np.mean(error_s < 2 * sigma_s) >= 0.9 else 1


if __name__ == "__main__":
    sys.exit(main())
