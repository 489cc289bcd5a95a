"""CPU time and memory of whole decoder processes, on the same files."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
from gnuradio.leolink.cli.study import print_table
from scipy import signal

from .decoders import (
    direwolf_command,
    gr_satellites_command,
    multimon_command,
    write_multimon_input,
    write_wav,
)
from .measure import Cost, cost_of
from .signals import SCENARIOS
from .stations import RATE, Array

_MINUTE = 60 * RATE
_WIDE_RATE = 2_400_000


def _least(command: list[object]) -> Cost:
    """The best of three runs, as other work on the machine only ever adds."""
    return min(cost_of(command) for _ in range(3))


def _busy(name: str, ebn0_db: float, minutes: int) -> Array:
    return SCENARIOS[name].scene(70 * minutes, ebn0_db, seed=0).samples[: minutes * _MINUTE]


def _audio(folder: Path) -> None:
    channels = {
        "busy, 14 dB": _busy("flat", 14, 10),
        "busy, 5.5 dB": _busy("flat", 5.5, 10),
        "idle": np.random.default_rng(0).standard_normal(10 * _MINUTE),
    }
    rows = []
    for name, audio in channels.items():
        wav = write_wav(folder / "x.wav", audio)
        ours = _least(["leolink", "decode", wav])
        raw = write_multimon_input(folder / "x.raw", audio)
        peers = map(
            _least, [direwolf_command(wav), multimon_command(raw), gr_satellites_command(wav)]
        )
        ratios = [f"{ours.cpu_s / peer.cpu_s:.2f} of {peer.cpu_s:.1f} s" for peer in peers]
        rows.append([name, f"{ours.cpu_s:.2f} s", f"{ours.peak_mb:.0f} MB", *ratios])
    header = ["", "leolink", "memory", "Dire Wolf", "multimon-ng", "gr-satellites"]
    print_table("Ten minutes of 48 kHz audio: CPU time, and its ratio to each peer's", header, rows)

    with soundfile.SoundFile(folder / "x.wav", "w", RATE, 1, "PCM_16") as file:
        for _ in range(10):
            file.write(channels["busy, 14 dB"])
    long = cost_of(["leolink", "decode", folder / "x.wav"])
    print(f"A hundred busy minutes: {long.cpu_s:.1f} s, {long.peak_mb:.0f} MB\n")


def _iq(folder: Path) -> None:
    def row(title: str, samples: Array, rate: int, format: str) -> list[str]:
        samples.tofile(path := folder / f"x.{format}")
        cost = cost_of(["leolink", "decode", path, "--rate", rate])
        seconds = len(samples) / rate
        return [title, f"{seconds:.0f}", f"{seconds / cost.cpu_s:.1f}", f"{cost.peak_mb:.0f}"]

    busy = _busy("fm", 12, 1)
    wide = signal.resample_poly(busy[: _MINUTE // 3], _WIDE_RATE // RATE, 1).astype(np.complex64)
    rows = [
        row("busy, 12 dB", busy, RATE, "cf32"),
        row("the same, ten times", np.tile(busy, 10), RATE, "cf32"),
        row("busy, 6.5 dB", _busy("fm", 6.5, 1), RATE, "cf32"),
        row("busy, with a spur", _busy("fm-spur", 12, 1), RATE, "cf32"),
        row("a bare carrier", 0.1 + _busy("fm", -40, 1) / 3, RATE, "cf32"),
        row("idle", _busy("fm", -40, 1), RATE, "cf32"),
        row(
            "busy, 2.4 MS/s, 8 bits",
            (200 * wide.view(np.float32) + 128).astype("u1").reshape(-1, 2),
            _WIDE_RATE,
            "cu8",
        ),
    ]
    print_table("FM as IQ, 48 kS/s unless stated", ["", "seconds", "times real time", "MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _audio(Path(scratch))
        _iq(Path(scratch))
