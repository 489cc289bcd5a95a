"""From emulated TDMA bursts to a place: stitched phase against each burst's own Doppler.

Three made-up satellites with the paper's OCXO pass over one receiver at once. Their positions are
exact, and the table gives them, so that only the clocks and the noise are left.
"""

import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio.leolink import tdma
from gnuradio.leolink.arrays import Floats, Records
from gnuradio.leolink.orbit import Elements, Link, Satellite, Station, locate
from gnuradio.leolink.orbit.sightings import earth_fixed

from .orbits import miss

TRIALS, LENGTH_S, START_S = 20, 240, 1_767_269_030
HERE, CARRIER_HZ, SYSTEM = Station(48, 11, 500), 1626e6, tdma.SYSTEMS["satcom"]
_FIRST = Elements("TDMA-1", 99921, 1_767_268_800, 86.4, 277.0, 2e-4, 90, 297.5, 14.34, 0)
SATELLITES = (
    _FIRST,
    replace(_FIRST, name="TDMA-2", number=99922, node_deg=299.0, mean_anomaly_deg=294.0),
    replace(_FIRST, name="TDMA-3", number=99923, node_deg=104.0, mean_anomaly_deg=24.0),
)
POINTS = 4
_STATE = "x_m,y_m,z_m,vx_mps,vy_mps,vz_mps"


def burst_doppler(rows: Records) -> tuple[Floats, Floats]:
    """The time and the slope of each burst's phases by themselves."""
    time_s, cycles = (rows[key].reshape(-1, POINTS) for key in ("time_s", "phase_cycles"))
    since_s = time_s - time_s.mean(axis=1, keepdims=True)
    return time_s.mean(axis=1), (since_s * cycles).sum(axis=1) / (since_s**2).sum(axis=1)


class _Pass:
    """The true delay and state, once for all trials."""

    def __init__(self, elements: Elements) -> None:
        from scipy.interpolate import CubicSpline

        time_s, satellite = np.arange(-2.0, LENGTH_S + 4), Satellite(elements)
        delay_s = Link(satellite, HERE).track(START_S, time_s).delay_s
        self.delay_s = CubicSpline(time_s, delay_s)
        self.position_m = CubicSpline(
            time_s - delay_s, earth_fixed([satellite], START_S + time_s - delay_s)[0, 0]
        )

    def table(self, time_s: Floats, *columns: Floats) -> Floats:
        sent_s = time_s - self.delay_s(time_s)
        return np.c_[time_s, *columns, self.position_m(sent_s), self.position_m(sent_s, 1)]


def _trial(passes: list[_Pass], clock: str, rng: np.random.Generator, folder: Path) -> Floats:
    """The error and whether the ellipse holds it: from stitched phase, and from Doppler."""
    grid_s = np.arange(0, LENGTH_S + 1, SYSTEM.burst_s / POINTS)
    bias_s, _ = tdma.CLOCKS[clock].wander(np.full(len(grid_s), grid_s[1]), rng)
    signal = tdma.BurstSignal(receiver=replace(tdma.CLOCKS[clock], h0=0, hm2=0), points=POINTS)
    both = replace(signal, receiver=tdma.CLOCKS[clock]).oscillator
    model = tdma.PhaseModel(CARRIER_HZ, SYSTEM.ambiguity, both, 0, 5e4, 300, 3)
    offset_hz, tables = rng.normal(0, 1000), []
    for slot, one in enumerate(passes):
        rows, _ = signal.phases(int(LENGTH_S / SYSTEM.period_s), rng)
        time_s = rows["time_s"] = rows["time_s"] + (0.5 + 10 * slot) * grid_s[1]
        late_s = one.delay_s(time_s) + np.interp(time_s, grid_s, bias_s)
        rows["phase_cycles"] += offset_hz * time_s - CARRIER_HZ * (late_s - late_s[0])
        stitcher = tdma.Stitcher(model)
        out = np.concatenate([stitcher.push(rows), stitcher.finish()])
        phases = one.table(out["time_s"], out["phase_cycles"], out["arc"], out["wild"])
        tables.append(
            [np.c_[t, np.full(len(t), slot)] for t in (phases, one.table(*burst_doppler(rows)))]
        )
    results = []
    for parts, names in zip(
        zip(*tables, strict=True), ("phase_cycles,arc,wild", "doppler_hz"), strict=True
    ):
        header = f"time_s,{names},{_STATE},link"
        np.savetxt(folder / "a.csv", np.vstack(parts), "%.6f", ",", header=header, comments="")
        fix = locate(folder / "a.csv", carrier_hz=CARRIER_HZ, height_m=HERE.height_m)[0]
        results.append([*miss(fix, HERE), fix.major_m])
    return np.array(results)


def main() -> int:
    logging.disable()
    trials, passes = int(sys.argv[1]) if sys.argv[1:] else TRIALS, list(map(_Pass, SATELLITES))
    print(
        f"{trials} trials of {LENGTH_S} s. The rms error, the mean major half axis, and how often"
    )
    print(
        "the ellipse holds the truth.\nreceiver's TCXO   stitched phase       each burst's Doppler"
    )
    honest = True
    with tempfile.TemporaryDirectory() as folder:
        for clock in "high", "medium", "low":
            rng = np.random.default_rng(1)
            results = [_trial(passes, clock, rng, Path(folder)) for _ in range(trials)]
            cells = [
                f"{np.sqrt(np.mean(error_m**2)):6.1f} m {axis_m.mean():5.0f} m {inside.mean():4.0%}"
                for error_m, inside, axis_m in np.transpose(results, (1, 2, 0))
            ]
            print(f"{clock:14}", *cells, sep="  ", flush=True)
            honest &= bool(np.mean(results, axis=0)[:, 1].min() >= 0.8)
    return 0 if honest else 1


if __name__ == "__main__":
    sys.exit(main())
