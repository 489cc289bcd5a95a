"""How often the receiver delivers a frame that was never sent."""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from gnuradio.leolink.afsk import Modulator, Receiver
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.formats.ax25 import ui_frame

from .stations import Array

_RATES = {"audio": 7200, "fm": 16_000, "fsk": 4800}  # low, to make the signals cheaply
_BATCH = 500  # frames


def _noise(signal: str, count: int, rng: np.random.Generator) -> Array:
    """Of unit power in each real dimension."""
    if signal == "audio":
        return rng.standard_normal(count, np.float32)
    return rng.standard_normal(2 * count, np.float32).view(np.complex64)


def _batch(signal: str, ebn0_db: float, seed: int) -> tuple[int, int]:
    """Frames delivered, and those of them that are wrong."""
    rng, rate = np.random.default_rng(seed), _RATES[signal]
    sent = [ui_frame("N0CALL", "BEACON", rng.bytes(64)) for _ in range(_BATCH)]
    modulator = Modulator(signal, rate, preamble_flags=8, gap_s=0.0203)
    clean = np.concatenate([modulator.send(frame) for frame in sent])
    power = 0.5 if signal == "audio" else 1
    samples = (
        clean
        + _noise(signal, len(clean), rng) * (power * rate / 2400 / 10 ** (ebn0_db / 10)) ** 0.5
    )
    receiver = Receiver(signal, rate)
    received = [frame.data for frame in receiver.push(samples) + receiver.finish()]
    return len(received), len(set(received) - set(sent))


def _from_noise(signal: str) -> int:
    rng, receiver = np.random.default_rng(0), Receiver(signal, 48_000)
    return sum(len(receiver.push(_noise(signal, 48_000, rng))) for _ in range(3600))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("signal", choices=_RATES)
    parser.add_argument("ebn0_db", type=float, nargs="*", help="none: an hour of noise alone")
    parser.add_argument("--delivered", type=int, default=10_000, help="at each level")
    args = parser.parse_args()
    if not args.ebn0_db:
        print(f"frames from an hour of noise: {_from_noise(args.signal)}")
        return
    rows, seeds = [], itertools.count()
    with ProcessPoolExecutor() as pool:
        for ebn0_db in args.ebn0_db:
            counts: list[tuple[int, int]] = []
            while sum(delivered for delivered, _ in counts) < args.delivered:
                counts += pool.map(
                    partial(_batch, args.signal, ebn0_db), itertools.islice(seeds, 4)
                )
            rows.append(
                [f"{ebn0_db:g}", str(_BATCH * len(counts)), *map(str, np.sum(counts, axis=0))]
            )
    print_table(f"80-byte frames, {args.signal}", ["Eb/N0, dB", "sent", "delivered", "wrong"], rows)


if __name__ == "__main__":
    main()
