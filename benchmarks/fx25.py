"""FX.25 from Dire Wolf's own generator, in white noise, beside Dire Wolf."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from .decoders import direwolf, leolink_share, peer_share
from .sensitivity import half_level
from .signals import Scene
from .stations import RATE, Array


def _generated(count: int) -> Array:
    """Frames of 80 bytes with 16 check bytes, at unit power while they last."""
    rng = np.random.default_rng(0)
    lines = "".join(f"N0CALL>CQ:{rng.bytes(32).hex()}\n" for _ in range(count))
    with tempfile.TemporaryDirectory() as folder:
        command = ["gen_packets", "-X", "16", "-r", str(RATE), "-o", "x.wav", "-"]
        subprocess.run(command, input=lines.encode(), cwd=folder, capture_output=True, check=True)
        audio = soundfile.read(Path(folder, "x.wav"))[0]
    return audio * np.sqrt(2) / np.abs(audio).max()


def _scene(frames: list[bytes], audio: Array, ebn0_db: float) -> Scene:
    noise = np.random.default_rng(1).standard_normal(len(audio))
    return Scene(frames, audio + noise * np.sqrt(RATE / 2400 / 10 ** (ebn0_db / 10)), "audio")


if __name__ == "__main__":
    clean = _generated(100)
    scene = partial(_scene, direwolf(clean, Scene([], clean, "audio")), clean)
    ours_db = half_level(lambda db: leolink_share(scene(db)), 3)
    theirs_db = half_level(lambda db: peer_share(direwolf, scene(db)), 8)
    print(f"half of the frames arrive at {ours_db:.1f} dB, and for Dire Wolf at {theirs_db:.1f}")
