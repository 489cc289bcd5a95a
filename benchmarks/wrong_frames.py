"""How often the receiver delivers a frame that was never sent."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.modem import Modem, Receiver

from .decoders import receive
from .signals import SCENARIOS
from .stations import RATE

_BATCH = 100  # frames


def _batch(name: str, ebn0_db: float, seed: int) -> tuple[int, int]:
    """Frames delivered, and those of them that are wrong."""
    scene = SCENARIOS[name].scene(_BATCH, ebn0_db, seed)
    received = [frame.data for frame in receive(scene)]
    return len(received), len(set(received) - set(scene.frames))


def _from_noise(name: str) -> int:
    scenario, rng, count = SCENARIOS[name], np.random.default_rng(0), 0
    form = scenario.scene(1, 0, seed=0).signal
    receiver = Receiver(form, RATE, Modem(scenario.baud))
    for _ in range(360):
        noise = rng.standard_normal(20 * RATE, np.float32).view(np.complex64)
        samples = scenario.station(noise) if scenario.station else noise
        count += len(receiver.push(samples.real if form.endswith("audio") else samples))
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", choices=SCENARIOS)
    parser.add_argument("ebn0_db", type=float, nargs="*", help="none: an hour of noise alone")
    parser.add_argument("--sent", type=int, default=10_000, help="at each level")
    args = parser.parse_args()
    if not args.ebn0_db:
        print(f"frames from an hour of noise: {_from_noise(args.scenario)}")
        return
    rows, seeds = [], range(args.sent // _BATCH)
    with ProcessPoolExecutor() as pool:
        for ebn0_db in args.ebn0_db:
            counts = list(pool.map(partial(_batch, args.scenario, ebn0_db), seeds))
            rows.append([f"{ebn0_db:g}", str(_BATCH * len(seeds)), *map(str, np.sum(counts, 0))])
    print_table(args.scenario, ["Eb/N0, dB", "sent", "delivered", "wrong"], rows)


if __name__ == "__main__":
    main()
