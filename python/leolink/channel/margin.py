"""The Eb/N0 that the receiver needs for a mode, found by sending it frames through noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..afsk import Modulator, Receiver
from ..arrays import Floats
from ..formats.ax25 import ui_frame

_AT_EACH_LEVEL = 8  # frames; some hundred in all give the level to 0.2 dB
_STEP_DB, _STRIDE_DB, _HIGHEST_DB = 0.5, 2.0, 30.0
_SURE_AFTER = 3  # levels in a row at which no frame is lost
_HEADER = ui_frame("N0CALL", "CQ", b"")


class FrameCurve(NamedTuple):
    """The share of frames that arrive, as a logistic curve of Eb/N0 in dB."""

    half_db: float
    width_db: float

    @property
    def needed_db(self) -> float:
        """For nine frames in ten."""
        return self.half_db + self.width_db * float(np.log(9))

    def probability(self, ebn0_db: Floats) -> Floats:
        return (1 + np.tanh((ebn0_db - self.half_db) / (2 * self.width_db))) / 2


def random_frame(size: int, rng: np.random.Generator) -> bytes:
    return _HEADER + rng.bytes(size - len(_HEADER))


def measure_curve(
    modulator: Modulator, new_receiver: Callable[[], Receiver], samples_per_bit: float, size: int
) -> FrameCurve:
    """For frames of `size` bytes as IQ, in white noise and without Doppler."""
    rng = np.random.default_rng(0)

    def heard(ebn0_db: float) -> int:
        frames = [random_frame(size, rng) for _ in range(_AT_EACH_LEVEL)]
        sigma, receiver, found = (
            np.sqrt(samples_per_bit / 2 / 10 ** (ebn0_db / 10)),
            new_receiver(),
            [],
        )
        for burst in map(modulator.send, frames):
            noise = rng.normal(0, sigma, 2 * len(burst)).view(complex)
            found += receiver.push((burst + noise).astype(np.complex64))
        return len({frame.data for frame in found + receiver.finish()}.intersection(frames))

    levels_db, counts = [0.0], [heard(0)]
    while counts[-_SURE_AFTER:] != [_AT_EACH_LEVEL] * _SURE_AFTER:
        if levels_db[-1] > _HIGHEST_DB:
            raise ValueError(f"the receiver loses frames of this mode even at {_HIGHEST_DB:g} dB")
        first = counts[-1] > 0 and not any(counts[:-1])  # so the last stride went too far
        step_db = _STEP_DB - _STRIDE_DB if first else _STEP_DB if any(counts) else _STRIDE_DB
        levels_db.append(levels_db[-1] + step_db)
        counts.append(heard(levels_db[-1]))

    def log_likelihood(curve: FrameCurve) -> float:
        share = curve.probability(np.array(levels_db)).clip(1e-3, 1 - 1e-3)
        return float(
            np.log(share) @ counts + np.log1p(-share) @ (_AT_EACH_LEVEL - np.array(counts))
        )

    halves_db = np.arange(min(levels_db), max(levels_db), 0.05).tolist()
    return max(
        (FrameCurve(h, w) for h in halves_db for w in (0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5)),
        key=log_likelihood,
    )
