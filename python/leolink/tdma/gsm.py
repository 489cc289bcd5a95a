"""The midambles of GSM's normal and dummy bursts, as patterns for the extractor."""

import numpy as np

from ..arrays import Floats, Samples
from ..checks import check_range

SYMBOL_RATE = 13e6 / 48

_MIDAMBLES = (
    "00100101110000100010010111",  # training sequences 0 to 7
    "00101101110111100010110111",
    "01000011101110100100001110",
    "01000111101101000100011110",
    "00011010111001000001101011",
    "01001110101100000100111010",
    "10100111110110001010011111",
    "11101111000100101110111100",
    "01110001011100010111000101",  # the dummy burst
)
_PULSE_SIGMA = np.sqrt(np.log(2)) / (2 * np.pi * 0.3)  # in symbols, for GMSK with BT = 0.3


def gsm_patterns(sample_rate: float) -> list[Samples]:
    """The GMSK waveforms of the eight training sequences and of the dummy burst's midamble.

    The data before a midamble decides its sign, so their phases are ambiguous by half a cycle.
    """
    check_range("sample_rate", sample_rate, 270e3, 1e8)  # a sample a symbol, however it is rounded
    bits = np.array([list(midamble) for midamble in _MIDAMBLES], int)
    turns = 1 - 2 * (bits[:, 1:] ^ bits[:, :-1])  # each a quarter cycle, from one bit to the next
    count = turns.shape[1]
    since = np.arange(0, count, SYMBOL_RATE / sample_rate) - np.arange(count)[:, None]
    cycles = turns @ (_rounded_ramp(since) - _rounded_ramp(since - 1)) / 4
    return list(np.exp(2j * np.pi * cycles).astype(np.complex64))


def _rounded_ramp(symbols: Floats) -> Floats:
    """max(t, 0) through the Gaussian filter."""
    from scipy.special import ndtr  # slow to import, and only this needs it

    z = symbols / _PULSE_SIGMA
    return _PULSE_SIGMA * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
