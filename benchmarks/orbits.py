"""Whether `identify`'s probabilities and `fit`'s sigmas hold on made-up launches, and the speed.

The launches are drawn without the estimators' priors: the errors of the elements are log-uniform
in size, transmitters warm up along an exponential, and the curves come from `Link`.
"""

import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.leolink.formats.element_writers import format_tle
from gnuradio.leolink.orbit import (
    DopplerCurve,
    Elements,
    Fix,
    Link,
    Satellite,
    Station,
    find_passes,
    fit_orbit,
    identify,
)
from gnuradio.leolink.orbit.changes import changed, state_at

from .measure import cost_of

LAUNCHES, OBJECTS, CATALOGUE = 300, 8, 20_000
LAUNCH_S, DAY_S, CARRIER_HZ = 1_767_225_600.0, 86_400, 437.5e6
EDGES = (0, 0.02, 0.1, 0.3, 0.6, 0.9, 0.99, 1.0001)


class Launch(NamedTuple):
    curves: list[DopplerCurve]
    catalogue: list[Elements]  # the transmitter is number 1, unless it is not listed
    truth: Elements


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _any_orbit(rng: np.random.Generator, number: int, epoch_s: float) -> Elements:
    node, perigee, anomaly = rng.uniform(0, 360, 3).tolist()
    tilt, motion = float(rng.choice([53, 74, 97.5])), rng.uniform(14.5, 15.6)
    orbit = tilt, node, _between(rng, 3e-4, 5e-3), perigee, anomaly, motion
    return Elements(f"OBJECT {number}", number, epoch_s, *orbit, _between(rng, 5e-5, 5e-4))


def _measured(rng: np.random.Generator, link: Link, first_s: float, last_s: float) -> DopplerCurve:
    assert isinstance(link.receiver, Station)
    span = np.sort(rng.uniform([0, 0.6], [0.4, 1])) * (last_s - first_s)
    since_s = np.sort(rng.uniform(span[0], span[1], int(_between(rng, 10, 80))))
    late_s = rng.normal(0, _between(rng, 0.01, 0.7))
    warming_hz = rng.normal(0, _between(rng, 2, 500)) * np.exp(-since_s / rng.uniform(150, 900))
    hz = CARRIER_HZ + link.track(first_s + late_s, since_s).doppler_hz(CARRIER_HZ) + warming_hz
    hz += rng.normal(0, _between(rng, 10, 1000)) + rng.normal(0, _between(rng, 1, 150), len(hz))
    hz += (rng.random(len(hz)) < 0.03) * rng.normal(0, 3000, len(hz))
    return DopplerCurve(first_s + since_s, hz, link.receiver)


def launch(rng: np.random.Generator) -> Launch:
    """Objects that have drifted apart for some days, and one to three passes of the first."""
    days = _between(rng, 1, 20)
    rocket, truths, catalogue = _any_orbit(rng, 0, LAUNCH_S), [], []
    for number in range(1, OBJECTS + 1):
        apart = rng.normal(0, [0, 8, 0.2 * rocket.bstar, 0.005, 0.005, 1e-4, 1e-4])
        apart[0] = apart[1] * days
        truths.append(changed(replace(rocket, name=f"OBJECT {number}", number=number), apart))
        error = _between(rng, 1, 20) * rng.normal(0, [0.1, 0.2, 2e-5, 0.002, 0.003, 4e-5, 4e-5])
        catalogue.append(changed(truths[-1], error))
    link = Link(Satellite(truths[0]), Station(rng.uniform(-50, 50), rng.uniform(-180, 180)))
    passes = find_passes(link, LAUNCH_S + rng.uniform(0, 3) * DAY_S, DAY_S, 5)
    passes = [found for found in passes if found.set_s - found.rise_s > 200]
    curves = [_measured(rng, link, p.rise_s, p.set_s) for p in passes[: rng.integers(1, 4)]]
    return Launch(curves, catalogue[rng.random() < 0.1 :], truths[0]) if curves else launch(rng)


def along_track_error_s(fitted: Elements, truth: Elements, time_s: float) -> float:
    (here, velocity), (there, _) = (
        state_at(Satellite(e), np.array([time_s])) for e in (truth, fitted)
    )
    return float(((there - here) * velocity).sum() / (velocity**2).sum())


def miss(fix: Fix, truth: Station) -> tuple[float, bool]:
    """How far a fix is from the truth over the ground, in m, and whether its ellipse holds it."""
    east_deg = (truth.longitude_deg - fix.longitude_deg + 180) % 360 - 180
    east_deg *= np.cos(np.radians(truth.latitude_deg))
    apart_m = 111_200 * complex(truth.latitude_deg - fix.latitude_deg, east_deg)
    turned = apart_m * np.exp(-1j * np.radians(fix.azimuth_deg))
    return abs(apart_m), bool(np.hypot(turned.real / fix.major_m, turned.imag / fix.minor_m) < 1)


def _honesty(launches: int) -> bool:
    rng = np.random.default_rng(3)  # not the launches that the tempering was chosen on
    claims, errors, by_rms, by_probability, refused = [], [], [], [], 0
    for _ in range(launches):
        curves, catalogue, truth = launch(rng)
        found, listed = identify(curves, catalogue), catalogue[0].number == 1
        claims += [(c.probability, c.elements.number == 1) for c in found.candidates]
        claims.append((found.none_of_these, not listed))
        if not listed:
            continue
        by_rms.append(min(found.candidates, key=lambda c: c.rms_hz).elements.number == 1)
        by_probability.append(found.candidates[0].elements.number == 1)
        try:
            fit = fit_orbit(curves, catalogue[0])
        except ValueError:
            refused += 1
            continue
        later_s = curves[-1].time_s[-1] + DAY_S
        before, after = (
            along_track_error_s(e, truth, later_s) for e in (catalogue[0], fit.elements)
        )
        errors.append((before, after, after / fit.along_track(later_s)[1][0]))

    claimed, right = np.transpose(claims)
    print(f"{launches} launches of {OBJECTS} objects\nprobability   claims   mean   right")
    holds = True
    for low, high in pairwise(EDGES):
        if count := (among := (claimed >= low) & (claimed < high)).sum():
            mean, share = claimed[among].mean(), right[among].mean()
            print(f"{low:4.2f} to {high:4.2f} {count:7} {mean:6.3f} {share:7.3f}")
            holds &= abs(share - mean) < 0.03 + 3 * np.sqrt(mean * (1 - mean) / count)
    print(
        f"the first is right: {np.mean(by_probability):.0%}; the least rms: {np.mean(by_rms):.0%}"
    )
    before, after, sigmas = np.abs(errors).T
    print(f"fit, a day later: median {np.median(after):.2f} s, from {np.median(before):.2f} s")
    within = ", ".join(f"{np.mean(sigmas < k):.0%}" for k in (1, 2, 3))
    print(f"  within 1, 2 and 3 sigmas: {within} of {len(sigmas)}; {refused} refused")
    return bool(holds and np.mean(sigmas < 3) > 0.97)


def _speed() -> None:
    from sgp4.api import Satrec, accelerated

    rng = np.random.default_rng(1)
    (curve, *_), catalogue, _ = launch(rng)
    catalogue += [_any_orbit(rng, 100 + k, LAUNCH_S) for k in range(CATALOGUE - len(catalogue))]
    sets = list(map(format_tle, catalogue))
    with tempfile.TemporaryDirectory() as name:
        tle, points = Path(name, "catalogue.tle"), Path(name, "pass.csv")
        tle.write_text("\n".join(sets))
        rows = np.transpose([curve.time_s, curve.frequency_hz])
        np.savetxt(points, rows, "%.3f", ",", header="time_s,frequency_hz", comments="")
        place = f"{curve.station.latitude_deg},{curve.station.longitude_deg}"
        cost = cost_of(["leolink", "identify", points, "--tle", tle, "--station", place])
    started_s, days = time.process_time(), curve.time_s / DAY_S
    for text in sets[::100]:
        Satrec.twoline2rv(*text.splitlines()[1:]).sgp4_array(0 * days + 2440587.5, days)
    peer_s = 100 * (time.process_time() - started_s)
    print(f"identify, {CATALOGUE:,} objects and {len(days)} points: {cost.cpu_s:.1f} s")
    kind = "compiled" if accelerated else "plain Python"
    print(f"  {cost.cpu_s / peer_s:.2f} times what sgp4 ({kind}) takes for every point")


def main() -> int:
    _speed()
    return 0 if _honesty(int(sys.argv[1]) if sys.argv[1:] else LAUNCHES) else 1


if __name__ == "__main__":
    sys.exit(main())
