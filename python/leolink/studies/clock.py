"""The faults of the GNSS and PTP paper, tried on both clock filters."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..timing import ClockFilter, ClockModel, Fault
from ..timing.clock_model import Mask
from ..timing.simulation import ClockSimulator, Readings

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


class _Stretch(NamedTuple):
    mean_square_s2: Floats
    alarm: Mask  # of every run
    example: Floats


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
        outcomes[name] = _joined(before + after)
    return outcomes


def _run(
    simulator: ClockSimulator, clock_filter: ClockFilter, seconds: int, fault: Fault
) -> list[_Stretch]:
    return [
        _filtered(clock_filter, simulator.run(_SECONDS_AT_ONCE, fault))
        for _ in range(seconds // _SECONDS_AT_ONCE)
    ]


def _filtered(clock_filter: ClockFilter, readings: Readings) -> _Stretch:
    gnss_s, ptp_s = readings.gnss_s.T.copy(), readings.ptp_s.T.copy()
    estimates = list(map(clock_filter.step, readings.elapsed_s.tolist(), gnss_s, ptp_s))
    bias_s = np.array([estimate.bias_s for estimate in estimates])
    return _Stretch(
        ((bias_s - readings.bias_s.T) ** 2).mean(axis=1),
        np.array([estimate.alarm for estimate in estimates]).T,
        np.array([readings.bias_s[0], gnss_s[:, 0], ptp_s[:, 0], bias_s[:, 0]]),
    )


def _joined(stretches: list[_Stretch]) -> Outcome:
    squares, alarm, example = (np.concatenate(parts, -1) for parts in zip(*stretches, strict=True))
    return Outcome(squares, alarm.mean(axis=0), example, int((alarm[:, 1:] > alarm[:, :-1]).sum()))
