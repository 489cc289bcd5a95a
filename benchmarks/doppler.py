"""`leolink doppler` through whole made-up passes at 437.5 MHz, beside spurs, and its speed."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.leolink.doppler import measure_doppler

from .beacons import RISE_S, Beacon, afsk, bpsk, fsk, morse, recording, samples
from .measure import cost_of

SPURS = (0, 45), (3000, 35), (-7013, 35), (9950, 35)
SIGNALS = {
    "Morse, 25 dB-Hz": Beacon(morse, 25),
    "Morse, 22 dB-Hz": Beacon(morse, 22),
    "Morse, 28 dB-Hz, fading, 12 s a minute": Beacon(morse, 28, 0, 0, 12, 60, 17),
    "BPSK, 1200 baud, 34 dB-Hz": Beacon(bpsk, 34),
    "FSK, 9600 baud, 44 dB-Hz, 0.3 s in 10": Beacon(fsk(9600, 2400), 44, 0, 0, 0.3, 10.3),
    "AFSK on FM, 42 dB-Hz, 0.6 s in 20": Beacon(afsk, 42, 0, 0, 0.6, 20.3),
}
FAST_RATE = 2_400_000


def _accuracy(name: str, passes: int) -> float:
    beacon, errors, sigmas, links = SIGNALS[name], [], [], 0
    for seed in range(passes):
        found = measure_doppler(recording([beacon], SPURS, seed=seed))
        links += len(found)
        for link in found.values():
            errors += list(link["carrier_offset_hz"] - beacon.true_hz(link["time_s"] - RISE_S))
            sigmas += list(link["doppler_sigma_hz"])
    most_hz, within = (
        np.quantile(np.abs(errors), 0.95),
        np.mean(np.abs(errors) < 3 * np.array(sigmas)),
    )
    print(
        f"{name:40} {links / passes:5.1f} {len(errors) / passes:7.0f} {most_hz:8.1f} {within:9.1%}"
    )
    return float(most_hz)


def _speed() -> bool:
    parts = samples([Beacon(morse, 25, 300e3)], SPURS, FAST_RATE, range(340, 350), 0)
    raw = b"".join((20 * part.view(np.float32) + 128).astype(np.uint8).tobytes() for part in parts)
    with tempfile.TemporaryDirectory() as folder:
        for seconds in 30, 120:
            with (path := Path(folder, "a.cu8")).open("wb") as file:
                file.writelines([raw] * (seconds // 10))
            cost = cost_of(["leolink", "doppler", path, "--rate", FAST_RATE])
            times = seconds / cost.cpu_s
            print(f"{seconds} s at 2.4 MS/s: {times:.0f} times real time, in {cost.peak_mb:.0f} MB")
    return times >= 10


def main() -> int:
    passes, fast = int(sys.argv[1]) if sys.argv[1:] else 3, _speed()
    print(f"{f'{passes} passes of':40} links  points  95 %, Hz  in 3 sigmas")
    most_hz = [_accuracy(name, passes) for name in SIGNALS]
    return 0 if most_hz[0] < 10 and fast else 1


if __name__ == "__main__":
    sys.exit(main())
