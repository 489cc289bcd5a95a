import cc11xx
import numpy as np
from gnuradio.leolink.formats.ax25 import ui_frame
from gnuradio.leolink.modem import Modulator
from support import RISE_S, cpfsk

from . import Case

FRAMES = [ui_frame("N0CALL", "CQ", b"frame %d" % number) for number in range(6)]
BITS = np.random.default_rng(1).integers(0, 2, 3000, np.uint8)


def bursts(length):
    """The input ends with the last frame's closing flags."""
    modulator = Modulator("fm", 48_000, gap_s=0.05)
    samples = np.concatenate([modulator.send(frame) for frame in FRAMES * length])[:-2400]
    noise = np.random.default_rng(1).normal(0, 0.5, 2 * len(samples)).astype(np.float32)
    return samples + noise.view(np.complex64)


def all_but_one_frame(result):
    frames = [bytes(record["data"]) for record in result.records["frames"]]
    return len(frames) >= len(FRAMES) - 1 and frames[-1] == FRAMES[-1]


def pdus(length):
    return [{"data": np.frombuffer(frame, np.uint8)} for frame in FRAMES * length]


CASES = [
    Case(
        "ax25_receiver",
        {"signal": "fm", "sample_rate": 48_000, "start": RISE_S},
        {"signal": "am", "sample_rate": 100, "baud": 230_400, "offset_hz": 30e3, "mark_hz": 0},
        all_but_one_frame,
        bursts,
        streams="f",
        ports=("frames",),
        unitless={"baud", "branch", "repaired", "framing"},
        settled=25,
    ),
    Case(
        "soft_demodulator",
        {"baud": 9600, "sample_rate": 48_000, "iq": True},
        {"baud": 10, "sample_rate": 100, "offset_hz": 30e3, "search_hz": 0},
        lambda result: (
            cc11xx.packet_bits(cc11xx.PAYLOADS[-1])[64:].tobytes()
            in (result.streams[0] > 0).tobytes()
        ),
        lambda length: cc11xx.on_air(cc11xx.PAYLOADS * length),
        streams="f",
        settled=5,
    ),
    Case(
        "satellite_receiver",
        {"satyaml": cc11xx.SATELLITE, "sample_rate": 48_000, "iq": True, "start": RISE_S},
        {"sample_rate": 100, "search_hz": 0},
        lambda result: bytes(result.records["frames"][-1]["data"]) == cc11xx.PAYLOADS[-1],
        lambda length: cc11xx.on_air(cc11xx.PAYLOADS * length),
        ports=("frames",),
        unitless={"baud", "branch", "repaired", "framing", "transmitter", "modulation"},
        settled=5,
    ),
    Case(
        "ax25_modulator",
        {"signal": "fm", "sample_rate": 48_000, "gap_s": 0},
        {"sample_rate": 8000, "preamble_flags": 0, "gap_s": -1, "deviation_hz": 0},
        lambda result: (
            len(result.tags) == 2 * len(FRAMES)
            and result.tags[-1].offset == len(result.streams[0]) - 1
        ),
        pdus,
        port="frames",
        streams="c",
    ),
    Case(
        "coherent_demodulator",
        {"link": None, "carrier_hz": 149e6, "sample_rate": 9600},
        {"sample_rate": 1000, "h": 2**0.5, "decision_delay": 0, "drift_noise": -1},
        lambda result: np.array_equal(result.streams[0][-500:], BITS[-500:]),
        lambda length: cpfsk(np.tile(BITS, length), 9600),
        streams="bffff",
    ),
    Case(
        "coherent_demodulator",
        {"link": None, "carrier_hz": 149e6, "sample_rate": 9600, "start": RISE_S}
        | {"burst_symbols": 100, "period_symbols": 200},
        {"burst_symbols": 8, "period_symbols": 50},
        lambda result: (
            np.array_equal(result.streams[0][-100:], BITS[-200:-100])
            and result.records["phases"][-1]["burst"] == 14
        ),
        lambda length: cpfsk(np.tile(BITS, length), 9600),
        streams="bffff",
        ports=("phases",),
        unitless={"burst"},
    ),
    Case(
        "frame_printer",
        {},
        {"style": "xml"},
        lambda result: result.printed.endswith("N0CALL>CQ:frame 5\n"),
        pdus,
        port="frames",
    ),
]
