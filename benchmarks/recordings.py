"""How much added noise off-air recordings stand, beside the best peer on the same samples."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.decoding import decode_recording

from .decoders import direwolf, gr_satellites, share, write_wav
from .off_air import OFF_AIR, OffAir, noise_floor
from .sensitivity import half_level
from .signals import Scene
from .stations import RATE, Array, discriminate, lowpass

_AS_RECORDED_DB = 28  # the level that stands for IQ with no noise added


def ours(recording: OffAir, samples: Array) -> list[bytes]:
    modem = {"baud": float(recording.baud), "modulation": recording.modulation}
    told = (
        {"satyaml": recording.name}
        if recording.needs_satyaml
        else modem | {"framing": recording.framing}
    )
    with tempfile.TemporaryDirectory() as folder:
        wav = write_wav(Path(folder, "x.wav"), samples)
        reports = decode_recording(wav, iq=np.iscomplexobj(samples), **told)
        return [bytes.fromhex(report["hex"]) for report in reports]


def theirs(recording: OffAir, samples: Array) -> Iterator[list[bytes]]:
    """What each peer finds, in each way of giving it the samples."""
    baud, is_iq = float(recording.baud), np.iscomplexobj(samples)
    scene, fsk = Scene([], samples, "", baud=baud), recording.modulation == "FSK"
    if "PSK" in recording.modulation:
        yield gr_satellites(samples, scene, recording.name)
        return
    widths_hz = [1.2 * baud, 1.6 * baud] if fsk else [8000, 11_000, 16_000]
    if recording.is_ax25 and fsk == (baud != 1200):
        for audio in [discriminate(samples, hz) for hz in widths_hz] if is_iq else [samples]:
            yield direwolf(audio, scene)
    if fsk or not recording.is_ax25:
        for form in [samples, *(lowpass(samples, hz / 2) for hz in widths_hz if is_iq)]:
            yield gr_satellites(form, scene, recording.name)


def noisy(recording: OffAir, clean: Array, repeats: int, level_db: float) -> Array:
    rng, count = np.random.default_rng(0), len(clean) * repeats
    if np.iscomplexobj(clean):
        power = noise_floor(clean) * max(10 ** ((_AS_RECORDED_DB - level_db) / 10) - 1, 0)
        return np.tile(clean, repeats) + rng.normal(0, np.sqrt(power / 2), 2 * count).view(complex)
    power = RATE / 2 / float(recording.baud) / 10 ** (level_db / 10)
    return np.tile(clean, repeats) + rng.normal(0, np.sqrt(power), count)


def _row(folder: Path, count: int, recording: OffAir) -> list[str]:
    clean = recording.samples(folder)
    clean = clean if recording.offset_hz else np.r_[clean, np.zeros(RATE // 3)]
    found = ours(recording, clean)
    listed = recording.listed(found)
    row = [
        recording.name,
        "IQ" if recording.offset_hz else "audio",
        str(len(found)),
        str(len(listed)),
    ]
    if not listed:
        return [*row, "", "", ""]
    repeats = -(-count // len(listed))
    trial: Callable[[float], Array] = partial(noisy, recording, clean, repeats)
    sent = listed * repeats
    ours_db = half_level(
        lambda db: share(sent, ours(recording, trial(db))), 20 if recording.offset_hz else 8
    )
    theirs_db = half_level(
        lambda db: max(share(sent, frames) for frames in theirs(recording, trial(db))),
        np.ceil(np.nan_to_num(ours_db, nan=26)) + 2,
    )
    levels_db = ours_db, theirs_db, theirs_db - ours_db
    return [*row, *(f"{db:.1f}".replace("nan", "") for db in levels_db)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as tools/fetch-data fills it")
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(OFF_AIR)}")
    parser.add_argument("--frames", type=int, default=40)
    args = parser.parse_args()
    rows = [_row(args.folder, args.frames, OFF_AIR[name]) for name in args.names or OFF_AIR]
    header = ["", "form", "frames", "the peer's", "leolink, dB", "peer, dB", "margin"]
    print_table("The level at which half of the frames arrive", header, rows)


if __name__ == "__main__":
    main()
