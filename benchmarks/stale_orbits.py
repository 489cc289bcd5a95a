"""What stale or wrong elements, and an outlier at the start, do to the tracker's forecasts."""

import sys
from dataclasses import replace

import numpy as np
from gnuradio.leolink.arrays import Floats
from gnuradio.leolink.orbit import EXAMPLE_TLE, Link, Satellite, find_passes, load_link
from gnuradio.leolink.orbit.lead import moved
from gnuradio.leolink.tracking import Measurement, Model, Tracker

PASSES = 200
MOST_HARM = 1.2
START_S = 1_767_268_800
MODEL = Model(437.5e6)
LINK = load_link(EXAMPLE_TLE, "LEOSAT-1", (48, 11), START_S)


def _track(time_s: Floats, hz: Floats, satellite: Satellite | None) -> tuple[Floats, Tracker]:
    """The errors of the forecasts."""
    tracker = Tracker(MODEL, link=satellite and Link(satellite, LINK.receiver))
    measured = map(Measurement, time_s.tolist(), (-MODEL.wavelength_m * hz).tolist())
    return np.array([tracker.update(one)[0].innovation_hz for one in measured]), tracker


def _ratio(errors: Floats, others: Floats) -> float:
    return float(np.linalg.norm(errors) / np.linalg.norm(others))


def main() -> int:
    rng, elements = np.random.default_rng(7), LINK.transmitter.elements
    passes = find_passes(LINK, START_S, 3 * 86_400, 3)
    passes = [found for found in passes if found.max_elevation_deg > 10]
    ratios: dict[str, list[float]] = {"right": [], "5 to 600 s off": [], "of another object": []}
    lead_errors, early = [], []
    for trial in range(PASSES):
        found = passes[rng.integers(len(passes))]
        span = found.rise_s + rng.uniform(0, 120), found.set_s - rng.uniform(0, 120)
        time_s = np.sort(rng.uniform(span[0], span[1], rng.choice([15, 40, 150])))
        hz = LINK.track(time_s).doppler_hz(MODEL.carrier_hz) + rng.normal(0, 1000)
        hz += rng.normal(0, 0.2) * (time_s - time_s[0])
        hz += rng.normal(0, rng.choice([1, 10, 100]), len(hz))
        alone, clean = _track(time_s, hz, None)

        lead_s = rng.choice([-1, 1]) * 5 * 120 ** rng.random()
        tilt, node, anomaly = rng.normal([97.4, 298, 296], [5, 10, 10]).tolist()
        other = replace(elements, inclination_deg=tilt, node_deg=node, mean_anomaly_deg=anomaly)
        orbits = LINK.transmitter, moved(LINK.transmitter, -lead_s), Satellite(other)
        runs = [_track(time_s, hz, orbit) for orbit in orbits]
        for results, (errors, _) in zip(ratios.values(), runs, strict=True):
            results.append(_ratio(errors, alone))
        lead = runs[1][1].lead()
        lead_errors.append((lead.lead_s - lead_s) / lead.sigma_s if lead and lead.fits else np.nan)

        hz[trial % 3] += rng.choice([-1, 1]) * rng.uniform(1e3, 5e3)
        errors, tracker = _track(time_s, hz, None)
        harm = _ratio(errors[5:], alone[5:]) > MOST_HARM
        early.append((tracker.early_outlier == trial % 3, harm, clean.early_outlier is not None))

    print(f"{PASSES} passes: the rms error of the forecasts, over that with no orbit")
    for name, results in ratios.items():
        print(f"  elements {name}: median {np.median(results):.2f}, worst {max(results):.2f}")
    named, within = np.isfinite(lead_errors).mean(), (np.abs(lead_errors) < 3).mean()
    print(f"the lead is given in {named:.0%}, and is within 3 sigmas in {within:.0%}")
    named, harmed, invented = np.mean(early, axis=0)
    print(
        f"an outlier among the first three points: named in {named:.0%}, invented in {invented:.0%}"
    )
    print(f"  it worsens the forecasts from the sixth point on by a fifth in {harmed:.0%}")
    return 0 if max(map(max, ratios.values())) <= MOST_HARM else 1


if __name__ == "__main__":
    sys.exit(main())
