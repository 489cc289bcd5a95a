"""This receiver and its peers, each as a function from a scene to the frames that it reports."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from gnuradio.leolink.formats.ax25 import monitor_line
from gnuradio.leolink.modem import Frame, Modem, Receiver
from scipy import signal

from .signals import Scene
from .stations import RATE, Array, discriminate, lowpass

_FM_BANDWIDTHS_HZ = (8000, 11_000, 16_000)
_FSK_BANDWIDTHS = (1.1, 1.6, 5)  # times the baud

# Version 4.4 looks for four names where GNU Radio 3.9 had them. They are set here and not by
# leolink, whose import would count as the peer's CPU time.
_WITH_OLD_NAMES = """
import runpy, sys
from gnuradio import blocks, gr, pdu
for name in "byte_t", "float_t", "pdu_to_tagged_stream", "tagged_stream_to_pdu":
    setattr(blocks, name, getattr(gr.types if name.endswith("_t") else pdu, name))
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""

_SATELLITE = """
name: benchmark
norad: 99999
data: {frames: {unknown: true}}
transmitters:
  downlink:
    frequency: 437.5e+6
    modulation: AFSK
    baudrate: 1200
    af_carrier: 1700
    deviation: 500
    framing: AX.25
    data: [frames]
"""


def receive(scene: Scene, *, repair: bool = True, coherent: bool = True) -> list[Frame]:
    receiver = Receiver(scene.signal, RATE, Modem(scene.baud), repair=repair, coherent=coherent)
    return receiver.push(scene.samples) + receiver.finish()


def share(sent: list[bytes], received: list[bytes]) -> float:
    return (Counter(sent) & Counter(received)).total() / len(sent)


def leolink_share(scene: Scene) -> float:
    return share(scene.frames, [frame.data for frame in receive(scene)])


def peer_share(peer: Callable[[Array, Scene], list[bytes]], scene: Scene) -> float:
    """Peers get IQ free of Doppler. Of FM and FSK they get the audio of the best filter."""
    if scene.carrier_hz is None:
        choices = [scene.samples]
    else:
        still = scene.samples * np.exp(-2j * np.pi * np.cumsum(scene.carrier_hz) / RATE)
        if scene.signal == "fm":
            choices = [discriminate(still, width_hz) for width_hz in _FM_BANDWIDTHS_HZ]
        elif scene.signal == "bpsk":
            choices = [still]
        elif scene.baud != 1200:
            choices = [discriminate(still, bauds * scene.baud) for bauds in _FSK_BANDWIDTHS]
        else:
            choices = [
                (
                    lowpass(still, 1500) * np.exp(2j * np.pi * 1700 / RATE * np.arange(len(still)))
                ).real
            ]
    return max(share(scene.frames, peer(audio, scene)) for audio in choices)


def write_wav(path: Path, audio: Array, rate: int = RATE) -> Path:
    audio = np.c_[audio.real, audio.imag] if np.iscomplexobj(audio) else audio
    soundfile.write(path, (0.12 * audio / audio.std()).clip(-1, 1), rate, "PCM_16")
    return path


def direwolf_command(wav: Path, baud: float = 1200) -> list[object]:
    """Bell 202 at 1200 baud, and G3RUH at any other."""
    modem = ["-P", "E+"] if baud == 1200 else ["-B", f"{baud:.0f}", "-g", "-P", "+"]
    return ["atest", *modem, "-F", "0", "-h", wav]


def multimon_command(raw: Path) -> list[object]:
    return ["multimon-ng", "-q", "-t", "raw", "-a", "AFSK1200", "-A", raw]


def gr_satellites_command(wav: Path, satellite: str = "") -> list[object]:
    """For a satellite that it knows, or else for Bell 202. Two channels are IQ."""
    description = wav.with_name("benchmark.yml")
    description.write_text(_SATELLITE)
    options = ["--wavfile", wav, "--samp_rate", RATE, "--hexdump"]
    options += ["--iq"] * (soundfile.info(wav).channels == 2)
    return [
        "env",
        "GR_SATELLITES_SUBMIT_TLM=0",
        f"HOME={wav.parent}",
        *(sys.executable, "-c", _WITH_OLD_NAMES, shutil.which("gr_satellites")),
        satellite or description,
        *options,
    ]


def write_multimon_input(path: Path, audio: Array) -> Path:
    slower = signal.resample_poly(audio, 147, 320)  # it takes 22,050 S/s only
    (4000 * slower / slower.std()).clip(-32767, 32767).astype("<i2").tofile(path)
    return path


def _output(command: list[object]) -> bytes:
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout


def _dumped_frames(command: list[object], row_start: bytes) -> list[bytes]:
    """The frames in a hex dump. `row_start` matches what leads a row, with its offset."""
    frames: list[bytes] = []
    for offset, row in re.findall(row_start + rb"((?:[0-9a-f]{2} ){1,16})", _output(command)):
        frames += [b""] * (int(offset, 16) == 0)
        frames[-1] += bytes.fromhex(row.decode())
    return frames


def direwolf(audio: Array, scene: Scene) -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        command = direwolf_command(write_wav(Path(folder, "x.wav"), audio), scene.baud)
        return _dumped_frames(command, rb"\n  ([0-9a-f]{3}):  ")


def multimon(audio: Array, scene: Scene) -> list[bytes]:
    """It prints text and not bytes, so a frame counts if its random call sign is printed."""
    with tempfile.TemporaryDirectory() as folder:
        printed = _output(multimon_command(write_multimon_input(Path(folder, "x.raw"), audio)))
    return [
        frame for frame in scene.frames if monitor_line(frame[:16]).rstrip(":").encode() in printed
    ]


def gr_satellites(audio: Array, scene: Scene, satellite: str = "") -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        if scene.signal.startswith("bpsk"):
            framing = "AX.25 G3RUH" if scene.scrambled else "AX.25"
            described = _SATELLITE.replace("AFSK", "BPSK").replace("AX.25", framing)
            described = re.sub(r" *(af_carrier|deviation).*\n", "", described)
            satellite = str(Path(folder, "bpsk.yml"))
            Path(satellite).write_text(described.replace("1200", f"{scene.baud:.0f}"))
        command = gr_satellites_command(write_wav(Path(folder, "x.wav"), audio), satellite)
        return _dumped_frames(command, rb"\n([0-9a-f]{4}): ")


PEERS: dict[str, Callable[[Array, Scene], list[bytes]]] = {
    "Dire Wolf": direwolf,
    "multimon-ng": multimon,
    "gr-satellites": gr_satellites,
}
