"""How much added noise real recordings stand, beside Dire Wolf on the same samples."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio.leolink.afsk import Receiver
from gnuradio.leolink.cli.study import print_table
from gnuradio.leolink.formats.recording import open_recording
from scipy import signal

from .decoders import direwolf, leolink_share, peer_share, share
from .sensitivity import half_level
from .signals import Scene
from .stations import RATE, Array

_CHOMPTT_RATE, _CHOMPTT_CARRIER_HZ, _CHOMPTT_QUIET_S = 240_000, -14_800, 0.5


def _frames(path: Path) -> list[bytes]:
    return [bytes.fromhex(line) for line in path.read_text().split()]


def _audio_row(wav: Path, count: int) -> list[str]:
    with open_recording(wav) as source:
        audio = np.concatenate(list(source.frames))[:, 0]
        audio = signal.resample_poly(audio - audio.mean(), RATE, int(source.sample_rate))
    sent = _frames(wav.with_suffix(".frames"))
    repeats = -(-count // len(sent))
    clean = np.tile(np.r_[audio / audio.std(), np.zeros(RATE // 3)], repeats)
    noise = np.random.default_rng(0).standard_normal(len(clean))

    def scene(db: float) -> Scene:
        return Scene(
            sent * repeats, clean + noise * np.sqrt(RATE / 2400 / 10 ** (db / 10)), "audio"
        )

    ours_db = half_level(lambda db: leolink_share(scene(db)), 6)
    theirs_db = half_level(lambda db: peer_share(direwolf, scene(db)), ours_db // 1 + 3)
    return [wav.stem, *(f"{db:.1f}" for db in (ours_db, theirs_db, theirs_db - ours_db))]


def _chomptt(folder: Path, count: int) -> None:
    with open_recording(folder / "chomptt_iq.cu8.gz", rate=_CHOMPTT_RATE) as source:
        iq = np.concatenate(list(source.iq()))
    sent = _frames(folder / "chomptt_iq.frames") * (count // 2)
    iq = iq * np.exp(-2j * np.pi * _CHOMPTT_CARRIER_HZ / _CHOMPTT_RATE * np.arange(len(iq)))
    iq = signal.resample_poly(iq, RATE, _CHOMPTT_RATE)
    hz, density = signal.periodogram(
        iq[: int(_CHOMPTT_QUIET_S * RATE)], RATE, return_onesided=False
    )
    floor = density[np.abs(hz) < 7000].mean() * RATE
    noise = np.random.default_rng(0).standard_normal(len(iq) * count).view(complex)

    def raised(db: float) -> Array:
        return np.tile(iq, count // 2) + noise * np.sqrt(floor * (10 ** (max(db, 0) / 10) - 1) / 2)

    def ours(db: float) -> float:
        receiver = Receiver("fm", RATE)
        return share(sent, [frame.data for frame in receiver.push(raised(db)) + receiver.finish()])

    def theirs(db: float) -> float:
        samples = raised(db)
        return peer_share(direwolf, Scene(sent, samples, "fm", np.zeros(len(samples))))

    def row(name: str, share_at: Callable[[float], float], guess_db: float) -> list[str]:
        as_recorded = share_at(0)
        half = (
            f"{-half_level(lambda db: share_at(-db), -guess_db):.1f}" if as_recorded >= 0.5 else ""
        )
        return [name, f"{as_recorded:.0%}", f"{share_at(2):.0%}", half]

    header = ["", "as recorded", "raised by 2 dB", "half arrive when raised by, dB"]
    rows = [row("leolink", ours, 8), row("Dire Wolf", theirs, 1)]
    print_table("CHOMPTT as IQ, with its noise floor raised", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="X.wav, each with its frames in hex in X.frames")
    parser.add_argument("--frames", type=int, default=60)
    args = parser.parse_args()
    rows = [_audio_row(wav, args.frames) for wav in sorted(args.folder.glob("*.wav"))]
    title = "The recording's power over the added noise in 1200 Hz, in dB, at which half arrive"
    print_table(title, ["recording", "leolink", "Dire Wolf", "margin"], rows)
    if (args.folder / "chomptt_iq.cu8.gz").exists():
        _chomptt(args.folder, args.frames)


if __name__ == "__main__":
    main()
