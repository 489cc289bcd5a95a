import numpy as np
from gnuradio.leolink.timing import Fault

from . import Case

COUNT = 300


def measurements(length):
    noise = np.random.default_rng(0).normal(0, 15e-9, COUNT * length).tolist()
    return [
        {"time_s": 1.0 + k, "gnss_s": 1e-6 + error} | ({} if k % 10 else {"ptp_s": 1e-6 - error})
        for k, error in enumerate(noise)
    ]


def readings(length):
    walks = np.random.default_rng(0).normal(0, 1e-12, (COUNT * length, 4)).cumsum(axis=0) + 1e-6
    return [
        {"time_s": 1.0 + k, **dict(zip("abcd", row, strict=True))}
        for k, row in enumerate(walks.tolist())
    ]


def ends_near_a_microsecond(key):
    def complete(result):
        last = result.records["estimates"][-1]
        return last["time_s"] == COUNT and abs(last[key] - 1e-6) < 10e-9

    return complete


CASES = [
    Case(
        "clock_source",
        {"duration_s": COUNT, "fault": Fault("step", 1e-7, 100, 50), "start": 0.0, "seed": 1},
        {"duration_s": -1, "seed": -1},
        lambda result: [len(records) for records in result.records.values()] == [COUNT] * 2,
        lengthen=lambda length: {"duration_s": COUNT * length},
        ports=("measurements", "truth"),
        unitless={"drift"},
    ),
    Case(
        "constellation_source",
        {"duration_s": 100, "ptp": "time_scale", "seed": 1},
        {"duration_s": -1, "watched": "Sputnik", "ptp": "ntp", "seed": -1},
        lambda result: [len(records) for records in result.records.values()] == [10, 100, 100],
        lengthen=lambda length: {"duration_s": 100 * length},
        ports=("links", "measurements", "truth"),
        unitless={"clock", "other", "hops", "spoofed"},
    ),
    Case(
        "clock_filter",
        {},
        {"method": "best"},
        ends_near_a_microsecond("bias_s"),
        measurements,
        port="measurements",
        ports=("estimates",),
        unitless={"drift", "alarm"},
    ),
    Case(
        "time_scale",
        {},
        {"nu": 0},
        ends_near_a_microsecond("timescale_s"),
        readings,
        port="readings",
        ports=("estimates",),
        unitless={"nu", "clocks", "anomalies", "weights", "anomalous"},
    ),
]
