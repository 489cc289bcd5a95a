"""The share of frames that a Viterbi detector gets with the channel known, and no FCS to help."""

import numpy as np

from .stations import Array

_SYMBOLS = 690  # of an 80-byte frame with its FCS, stuffing and two flags
_POINTS = 16
_PHASES = 6  # at which a Bell 202 symbol can start: a mark turns by 1 cycle and a space by 11/6
_STATES = 128  # the last levels; each survivor knows both its phases exactly
_TONE_CYCLES = np.array([1, 11 / 6])


def _symbols(deviation_hz: float | None) -> tuple[Array, Array]:
    """For each level and starting phase: the waveform, and the carrier's turn over it."""
    t = np.r_[0, (np.arange(_POINTS) + 0.5) / _POINTS, 1]
    theta = 2 * np.pi * (np.arange(_PHASES)[:, None] / _PHASES + _TONE_CYCLES[:, None, None] * t)
    if deviation_hz is None:
        return np.exp(1j * theta[..., 1:-1]) / np.sqrt(_POINTS), np.ones((2, _PHASES))
    phase = deviation_hz / (1200 * _TONE_CYCLES[:, None, None]) * np.sin(theta)
    turned = np.exp(1j * (phase - phase[..., :1]))
    return turned[..., 1:-1] / np.sqrt(_POINTS), turned[..., -1]


def known_channel_share(ebn0_db: float, frames: int, deviation_hz: float | None) -> float:
    """For tones alone, or with a deviation for flat FM."""
    rng, (waveforms, turns) = np.random.default_rng(0), _symbols(deviation_hz)
    rows, levels = np.arange(frames)[:, None], np.arange(2 * _STATES) % 2
    score = np.tile(np.where(np.arange(_STATES), -np.inf, 0), (frames, 1))
    phase, carrier = np.zeros(score.shape, int), np.ones(score.shape, complex)
    true_state: Array = np.zeros(frames, int)
    whole = np.ones(frames, bool)
    true_phase, true_carrier = phase[:, 0], carrier[:, 0]

    # The frame is lost as soon as the path that was sent loses a merge.
    for _ in range(_SYMBOLS):
        sent = rng.integers(0, 2, frames)
        noise = rng.normal(0, np.sqrt(0.5 / 10 ** (ebn0_db / 10)), (frames, 2 * _POINTS))
        received = true_carrier[:, None] * waveforms[sent, true_phase] + noise.view(complex)
        true_carrier, true_phase = (
            true_carrier * turns[sent, true_phase],
            (true_phase - sent) % _PHASES,
        )

        matches = np.einsum("fn,lpn->flp", received, waveforms.conj())
        score, phase, carrier = (np.repeat(x, 2, axis=1) for x in (score, phase, carrier))
        score += (matches[rows, levels, phase] * carrier.conj()).real
        carrier, phase = carrier * turns[levels, phase], (phase - levels) % _PHASES
        winners = np.arange(_STATES) + _STATES * (score[:, _STATES:] > score[:, :_STATES])
        score, phase, carrier = (x[rows, winners] for x in (score, phase, carrier))

        branch = 2 * true_state + sent
        true_state = branch % _STATES
        whole &= winners[rows[:, 0], true_state] == branch
    return float(whole.mean())
