import numpy as np
from gnuradio.leolink.tdma import BurstFormat, BurstSignal, BurstSystem, PhaseModel

from . import Case

RATE, BURSTS, START_S = 8000, 200, 1.8e9
SIGNAL = BurstSignal(BurstSystem(8e-3, 20e-3, 4), points=3)
FORMAT = BurstFormat(8e-3, 3)
PERIOD = 160  # samples


def samples(length):
    blocks = SIGNAL.samples(RATE, np.random.default_rng(1), BURSTS * length)
    return np.concatenate([block.samples for block in blocks])


def pdus(length):
    radio = {"sample_rate": float(RATE), "center_frequency": 1626e6, "relative_frequency": 0.0}
    return [
        {"data": period, "timestamp": 20_000_000 * k, **radio}
        for k, period in enumerate(samples(length).reshape(-1, PERIOD))
    ]


def phases(length):
    rows = SIGNAL.phases(BURSTS * length, np.random.default_rng(1))[0][:: SIGNAL.points]
    records = [dict(zip(rows.dtype.names, row, strict=True)) for row in rows.tolist()]
    return [{**record, "time_s": START_S + record["time_s"]} for record in records]


def ends_with_last_burst(port, start_s=START_S):
    def complete(result):
        last = result.records[port][-1]
        on_time = abs(last["time_s"] - start_s - (BURSTS - 1) * SIGNAL.system.period_s) < 2e-3
        return on_time and np.isfinite(last["phase_cycles"]).all()

    return complete


CASES = [
    Case(
        "burst_source",
        {"signal": SIGNAL, "sample_rate": RATE, "bursts": BURSTS, "start": START_S, "seed": 1},
        {"sample_rate": 10, "bursts": -1, "seed": -1},
        lambda result: (
            len(result.streams[1]) == BURSTS * PERIOD and ends_with_last_burst("phases")(result)
        ),
        lengthen=lambda length: {"bursts": BURSTS * length},
        streams="cc",
        ports=("phases",),
        unitless={"burst"},
    ),
    Case(
        "burst_phase_extractor",
        {"format": FORMAT, "carrier_hz": 1626e6, "sample_rate": RATE}
        | {"period_s": 20e-3, "first_s": 0, "start": START_S},
        {"sample_rate": 0, "carrier_hz": 0, "period_s": 1e-3, "first_s": -1, "offset_hz": 5e3}
        | {"search_hz": -1},
        ends_with_last_burst("phases"),
        samples,
        ports=("phases",),
        unitless={"burst"},
    ),
    Case(
        "pdu_phase_extractor",
        {"format": FORMAT, "carrier_hz": 1626e6, "sample_rate": RATE},
        {"sample_rate": float("nan"), "span_hz": 0},
        ends_with_last_burst("phases", 0),
        pdus,
        ports=("phases",),
        unitless={"burst"},
    ),
    Case(
        "phase_stitcher",
        {"model": PhaseModel(1626e6, 4, SIGNAL.oscillator, 0, 1), "delay": 16, "step_s": 0.01},
        {"delay": -1, "step_s": -1, "arc_risk": 2},
        ends_with_last_burst("stitched"),
        phases,
        ports=("stitched",),
        unitless={"burst", "arc", "wild"},
    ),
    # A case has one input, so this is the wipe-off when no phase comes, and time plays no part.
    # qa_tdma_blocks.py has it with phases, and with its time from `start` and from a tag.
    Case(
        "phase_wipeoff",
        {"sample_rate": RATE, "hold_s": 1},
        {"sample_rate": -1, "hold_s": -1},
        lambda result: len(result.streams[0]) == BURSTS * PERIOD,
        samples,
        streams="c",
    ),
]
