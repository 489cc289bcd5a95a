"""Frames received beside another signal, and by Dire Wolf behind an ordinary FM filter."""

import argparse
import itertools

import numpy as np
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.modem import Receiver
from scipy import signal

from .decoders import direwolf, share
from .signals import Rng, Scenario, Scene
from .stations import RATE, Array, discriminate

WIDE_RATE = 2 * RATE
_EBN0_DB = 22  # where Dire Wolf gets every frame on a clear channel


def _clean(count: int, seed: int) -> Scene:
    """FM bursts of unit power, on a carrier that stays at zero."""
    scene = Scenario("fm").scene(count, 200, seed)
    assert scene.carrier_hz is not None
    iq = scene.samples * np.exp(-2j * np.pi * np.cumsum(scene.carrier_hz) / RATE)
    return Scene(scene.frames, iq / np.abs(iq).max(), "fm")


def _packet(count: int, rng: Rng) -> Array:
    return np.resize(_clean(count // RATE + 2, int(rng.integers(1000))).samples, count)


def _voice(count: int, rng: Rng) -> Array:
    """Syllables of noise in the band of speech, with up to 2.5 kHz of deviation."""
    band = signal.butter(4, [300, 2500], "bandpass", fs=RATE, output="sos")
    speech = signal.sosfilt(band, rng.standard_normal(count))
    speech *= np.abs(np.sin(2 * np.pi * 2 * np.arange(count) / RATE)) / speech.std()
    return np.exp(2j * np.pi * np.cumsum(2500 * np.tanh(speech / 2)) / RATE)


def _keyed_carrier(count: int, rng: Rng) -> Array:
    """Morse at 20 words a minute, with edges of 5 ms."""
    keyed = np.repeat(rng.integers(2, size=count // 2880 + 1), 2880)[:count]
    return signal.oaconvolve(keyed, np.hanning(240) / 119.5, "same") + 0j


NEIGHBOURS = {"packet": _packet, "voice": _voice, "keyed carrier": _keyed_carrier}


def crowded(kind: str, away_hz: float, stronger_db: float, count: int, seed: int) -> Scene:
    """At `WIDE_RATE`, with the wanted station at zero."""
    rng, wanted = np.random.default_rng(seed), _clean(count, seed)
    other = NEIGHBOURS[kind](len(wanted.samples), rng) * 10 ** (stronger_db / 20)
    own, other = (
        signal.resample_poly(iq, 2, 1, window=("kaiser", 9)) for iq in (wanted.samples, other)
    )
    noise = rng.standard_normal(2 * len(own)).view(complex)
    iq = own + other * np.exp(2j * np.pi * away_hz / WIDE_RATE * np.arange(len(own)))
    return Scene(
        wanted.frames, iq + noise * np.sqrt(WIDE_RATE / 2400 / 10 ** (_EBN0_DB / 10)), "fm"
    )


def shares(scene: Scene) -> tuple[float, float]:
    """Ours, and Dire Wolf's behind a filter 12.5 kHz wide."""
    receiver = Receiver("fm", WIDE_RATE)
    ours = [frame.data for frame in receiver.push(scene.samples) + receiver.finish()]
    channel = signal.firwin(255, 6250, fs=WIDE_RATE)
    audio = discriminate(signal.oaconvolve(scene.samples, channel, "same")[::2], RATE)
    return share(scene.frames, ours), share(scene.frames, direwolf(audio, scene))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20)
    count, strengths_db, rows = parser.parse_args().frames, (0, 20, 40, 60), []
    for kind, away_hz in itertools.product(NEIGHBOURS, (12_500, 17_000, 25_000)):
        pairs = (shares(crowded(kind, away_hz, db, count, seed=1)) for db in strengths_db)
        cells = [" / ".join(f"{count * part:.0f}" for part in pair) for pair in pairs]
        rows.append([kind, f"{away_hz / 1e3:g}", *cells])
    header = ["neighbour", "kHz away", *(f"+{db} dB" for db in strengths_db)]
    print_table(f"Of {count} frames: leolink / Dire Wolf", header, rows)


if __name__ == "__main__":
    main()
