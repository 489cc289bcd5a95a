import numpy as np
from gnuradio.leolink.tracking import Model
from support import RISE_S, SPACE_LINK

from . import Case

EPOCHS = 150
RATE = 4000
START_S = RISE_S + 300


def measurements(length):
    noise = np.random.default_rng(0).normal(0, 0.03, (EPOCHS * length, 2))
    return [
        {"time_s": START_S + k / 10, "doppler_hz": 400 * a, "range_m": 5 + b}
        for k, (a, b) in enumerate(noise.tolist())
    ]


def ends_on_the_range(result):
    last = result.records["estimates"][-1]
    on_time = last["time_s"] == START_S + (EPOCHS - 1) / 10
    return on_time and abs(last["range_m"] + last["clock_bias_m"] - 5) < 0.2


def tone(length):
    return np.exp(2j * np.pi * 312.5 * np.arange(10 * RATE * length) / RATE).astype(np.complex64)


def ends_on_the_tone(result):
    last = result.records["measurements"][-1]
    return last["time_s"] % 100 > 9.8 and abs(last["doppler_hz"] - 312.5) < 1e-3


CASES = [
    Case(
        "ranging_source",
        {
            "link": SPACE_LINK,
            "start": START_S,
            "duration_s": 10,
            "outliers": "impulsive",
            "seed": 1,
        },
        {"duration_s": -1, "outliers": "many", "seed": -1},
        lambda result: len(result.records["measurements"]) == len(result.records["truth"]) == 100,
        lengthen=lambda length: {"duration_s": 10 * length},
        ports=("measurements", "truth"),
        unitless={"outlier"},
    ),
    Case(
        "tasd_tracker",
        {"model": Model(), "lag": 3},
        {"method": "best", "noise": "loud", "lag": -1},
        ends_on_the_range,
        measurements,
        port="measurements",
        ports=("estimates",),
    ),
    Case(
        "carrier_observables",
        {"sample_rate": RATE, "interval_s": 0.1, "start": START_S, "carrier_hz": 26e9},
        {"carrier_hz": -1, "sample_rate": 0, "interval_s": 0.001},
        ends_on_the_tone,
        tone,
        ports=("measurements",),
    ),
]
