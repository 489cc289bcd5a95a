"""The off-air recordings that tools/fetch-data gets, and what is known of each."""

import csv
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.leolink.formats.recording import open_recording
from scipy import signal

from .stations import RATE, Array

IQ_RATE = 240_000


class OffAir(NamedTuple):
    file: str
    name: str  # in gr-satellites, where the framing is not AX.25
    modulation: str
    baud: str
    framing: str
    offset_hz: str  # about where the carrier lies, if it is IQ
    checksums: str  # the CRC-32 of each frame that Dire Wolf or gr-satellites finds in it
    more: str = ""  # those of frames that pass their check only here

    @property
    def is_ax25(self) -> bool:
        return self.framing.startswith("AX.25")

    @property
    def needs_satyaml(self) -> bool:
        return bool(self.name) and not self.is_ax25

    def options(self) -> list[str]:
        """For `leolink decode`: the modem, or the satellite."""
        modem = ["--modulation", self.modulation.lower(), "--baud", self.baud]
        return (
            ["--satyaml", self.name] if self.needs_satyaml else [*modem, "--framing", self.framing]
        )

    def listed(self, frames: list[bytes]) -> list[bytes]:
        """Those that a peer finds too."""
        return [frame for frame in frames if checksums([frame]) in self.checksums]

    def samples(self, folder: Path) -> Array:
        """At 48 kS/s: audio of unit power, or IQ with its carrier near zero."""
        with open_recording(folder / self.file, rate=IQ_RATE if self.offset_hz else None) as source:
            if source.is_iq:
                iq = np.concatenate(list(source.iq()))
                turns = float(self.offset_hz) / IQ_RATE * np.arange(len(iq))
                return signal.resample_poly(iq * np.exp(-2j * np.pi * turns), RATE, IQ_RATE)
            audio = np.concatenate(list(source.frames))[:, 0]
            audio = signal.resample_poly(audio - audio.mean(), RATE, int(source.sample_rate))
            return audio / audio.std()


def checksums(frames: list[bytes]) -> str:
    return " ".join(f"{zlib.crc32(frame):08x}" for frame in frames)


def noise_floor(iq: Array) -> float:
    """The power a sample, from the spectrum beside the signal."""
    hz, density = signal.welch(iq, RATE, return_onesided=False)
    return float(np.median(density[np.abs(np.abs(hz) - 15e3) < 3e3]) * RATE)


_ROWS = csv.reader(Path(__file__).with_suffix(".tsv").read_text().splitlines()[1:], delimiter="\t")
OFF_AIR = {Path(row[0]).name.partition(".")[0]: OffAir(*row) for row in _ROWS}
