"""CPU time and memory of whole decoder processes, each beside a peer's on as many seconds."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
from gnuradio.leolink.cli.study import print_table
from scipy import signal

from .decoders import direwolf_command, gr_satellites_command, write_wav
from .measure import Cost, cost_of
from .signals import SCENARIOS
from .stations import RATE, Array

_SECONDS = 300
_WIDE_SECONDS, _WIDE_RATE = 30, 2_400_000
_WORK = {  # the scenario and its Eb/N0
    "AFSK audio, busy": ("flat", 14),
    "AFSK audio, busy, weak": ("flat", 5.5),
    "AFSK audio, idle": ("flat", -40),
    "AFSK from a discriminator, busy": ("fm-sdr-audio", 14),
    "FM IQ, busy": ("fm", 12),
    "FM IQ, idle": ("fm", -40),
    "GMSK from SatNOGS, busy": ("gmsk-satnogs-audio", 14),
    "GMSK IQ, busy": ("gmsk", 12),
}


def _least(command: list[object]) -> Cost:
    """The best of two runs, as other work on the machine only ever adds."""
    return min(cost_of(command) for _ in range(2))


def _samples(name: str, ebn0_db: float) -> Array:
    """One minute, over and over."""
    scenario = SCENARIOS[name]
    minute = scenario.scene(80 if scenario.baud == 1200 else 200, ebn0_db, seed=0).samples
    return np.resize(minute, _SECONDS * RATE)


def _row(title: str, ours: Cost, peer_s: float, seconds: float = _SECONDS) -> list[str]:
    ratio = ours.cpu_s / peer_s * _SECONDS / seconds
    return [title, f"{ratio:.2f}", f"{seconds / ours.cpu_s:.0f}", f"{ours.peak_mb:.0f}"]


def main(folder: Path) -> None:
    wav, raw, rows = folder / "x.wav", folder / "x.cf32", []
    peers_s = {
        baud: _least(direwolf_command(write_wav(wav, _samples(name, 14)), baud)).cpu_s
        for baud, name in [(1200.0, "flat"), (9600.0, "gmsk-satnogs-audio")]
    }
    for title, (name, ebn0_db) in _WORK.items():
        samples, baud = _samples(name, ebn0_db), SCENARIOS[name].baud
        if np.iscomplexobj(samples):
            samples.tofile(raw)
        source = [raw, "--rate", RATE] if np.iscomplexobj(samples) else [write_wav(wav, samples)]
        rows.append(
            _row(title, _least(["leolink", "decode", *source, "--baud", baud]), peers_s[baud])
        )

    wide = folder / "x.cu8"
    for title, level, options in [
        ("busy", 200, []),
        ("empty, all searched", 0, ["--search", "1M"]),
    ]:
        rng = np.random.default_rng(0)
        with wide.open("wb") as file:
            for second in _samples("fm", 12)[: _WIDE_SECONDS * RATE].reshape(-1, RATE):
                iq = signal.resample_poly(second, _WIDE_RATE // RATE, 1).astype("c8").view("f4")
                (level * iq + rng.normal(128, 4, len(iq))).astype("u1").tofile(file)
        cost = _least(["leolink", "decode", wide, "--rate", _WIDE_RATE, *options])
        rows.append(_row(f"FM IQ at 2.4 MS/s, {title}", cost, peers_s[1200], _WIDE_SECONDS))
    header = ["", "of Dire Wolf's time", "times real time", "MB"]
    print_table("At 48 kS/s unless stated", header, rows)

    audio = _samples("flat", 14)
    theirs = _least(gr_satellites_command(write_wav(wav, audio)))
    print(f"gr-satellites on busy AFSK audio: {theirs.cpu_s / peers_s[1200]:.2f} of Dire Wolf's")
    with soundfile.SoundFile(wav, "w", RATE, 1, "PCM_16") as sound:
        for _ in range(12):
            sound.write(_samples("fm-sdr-audio", 14))
    print(f"A busy hour from a discriminator: {cost_of(['leolink', 'decode', wav]).peak_mb:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
