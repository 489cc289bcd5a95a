"""Made-up passes of beacons, as IQ, for `leolink doppler`."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from gnuradio.leolink.arrays import Floats, Samples
from gnuradio.leolink.formats.recording import Recording
from gnuradio.leolink.orbit import EXAMPLE_TLE, load_link

RISE_S, CARRIER_HZ = 1_767_268_800, 437.5e6
_PASS_S = np.arange(-100, 900, 0.25)
_TRACK = load_link(EXAMPLE_TLE, "LEOSAT-1", (48, 11), RISE_S).track(RISE_S, _PASS_S)

Rng = np.random.Generator
Waveform = Callable[[Floats, float, Rng], Floats | Samples]  # of a second's times, and the rate


def carrier(time_s: Floats, rate: float, rng: Rng) -> Floats:
    return np.ones(len(time_s))


def morse(time_s: Floats, rate: float, rng: Rng) -> Floats:
    """CQ DE TEST 73, at 20 words a minute."""
    words = "-.-. --.-   -.. .   - . ... -   --... ...--   "
    keyed = "".join({".": "10", "-": "1110", " ": "00"}[sign] for sign in words)
    return np.array(list(keyed), float)[(time_s / 0.06).astype(int) % len(keyed)]


def _symbols(time_s: Floats, baud: float, rng: Rng) -> Floats:
    return rng.choice([-1.0, 1.0], int(baud) + 1)[((time_s - time_s[0]) * baud).astype(int)]


def bpsk(time_s: Floats, rate: float, rng: Rng) -> Floats:
    return _symbols(time_s, 1200, rng)


def fsk(baud: float, deviation_hz: float) -> Waveform:
    return lambda time_s, rate, rng: _turned(deviation_hz * _symbols(time_s, baud, rng), rate)


def afsk(time_s: Floats, rate: float, rng: Rng) -> Samples:
    return _turned(3000 * _turned(1700 + 500 * _symbols(time_s, 1200, rng), rate).real, rate)


def _turned(hz: Floats, rate: float, cycles: float = 0.0) -> Samples:
    return np.exp(2j * np.pi * (cycles + np.cumsum(hz) / rate))


class Beacon(NamedTuple):
    waveform: Waveform
    cn0_dbhz: float  # while it is on, and between fades
    offset_hz: float = 0.0
    lead_s: float = 0.0
    burst_s: float = 1.0
    period_s: float = 1.0
    spin_s: float = 0.0  # from one null to the next

    def true_hz(self, time_s: Floats) -> Floats:
        """At seconds from the rise."""
        doppler_hz = np.interp(time_s + self.lead_s, _PASS_S, _TRACK.doppler_hz(CARRIER_HZ))
        return self.offset_hz + doppler_hz


def samples(
    beacons: Sequence[Beacon],
    spurs: Sequence[tuple[float, float]],
    rate: int,
    seconds: range,
    seed: int,
) -> Iterator[Samples]:
    """A second at a time, in noise of unit power. A spur is its frequency and its C/N0."""
    rng, cycles = np.random.default_rng(seed), np.zeros(len(beacons))
    for second in seconds:
        time_s = second + np.arange(rate) / rate
        total = rng.standard_normal(2 * rate).view(complex) / np.sqrt(2)
        for index, one in enumerate(beacons):
            hz = one.true_hz(time_s)
            level = np.sqrt(10 ** (one.cn0_dbhz / 10) / rate) * (
                time_s % one.period_s < one.burst_s
            )
            level *= abs(np.sin(np.pi * time_s / one.spin_s)) if one.spin_s else 1
            total += level * one.waveform(time_s, rate, rng) * _turned(hz, rate, cycles[index])
            cycles[index] += hz.sum() / rate
        for spur_hz, cn0_dbhz in spurs:
            total += np.sqrt(10 ** (cn0_dbhz / 10) / rate) * np.exp(2j * np.pi * spur_hz * time_s)
        yield total.astype(np.complex64)


def recording(
    beacons: Sequence[Beacon],
    spurs: Sequence[tuple[float, float]] = (),
    rate: int = 48_000,
    seconds: range = range(700),
    seed: int = 0,
) -> Recording:
    parts = samples(beacons, spurs, rate, seconds, seed)
    frames = (part.view(np.float32).reshape(-1, 2) for part in parts)
    return Recording("made up", frames, 2, rate, True, CARRIER_HZ, RISE_S + seconds.start)
