import numpy as np
from gnuradio.leolink.channel import ChannelModel, Oscillator
from support import GROUND_LINK, RISE_S

from . import Case

COUNT = 60_000


def carrier(length):
    return np.ones(COUNT * length, np.complex64)


def ends_with_carrier(result):
    return len(result.streams[0]) > COUNT - 100 and abs(result.streams[0][-200:-50]).mean() > 0.8


MODEL = ChannelModel(GROUND_LINK, 149e6, cn0_dbhz=60, oscillator=Oscillator(1e-19, 1e-20))
STREAM = {"sample_rate": 12_000, "start": RISE_S + 300}

CASES = [
    Case(
        "pass_channel",
        {"model": MODEL, **STREAM, "seed": 1},
        {"sample_rate": 0, "seed": -1},
        ends_with_carrier,
        carrier,
        streams="cfff",
    ),
    Case(
        "pass_corrector",
        {"link": GROUND_LINK, "carrier_hz": 149e6, **STREAM},
        {"sample_rate": float("nan"), "carrier_hz": -1, "tec_tecu": -1},
        ends_with_carrier,
        carrier,
        streams="c",
    ),
    Case(
        "oscillator",
        {"carrier_hz": 437e6, "sample_rate": 12_000, "h0": 1e-19, "seed": 1},
        {"offset_hz": 7000, "h0": -1, "hm2": float("inf"), "carrier_hz": 0},
        ends_with_carrier,
        carrier,
        streams="c",
    ),
]
