"""How stations make audio of IQ. The SatNOGS ones have the settings of its flowgraphs of 2020."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

RATE = 48_000

Array = NDArray[Any]


def lowpass(samples: Array, cutoff_hz: float) -> Array:
    return signal.oaconvolve(samples, signal.firwin(127, cutoff_hz, fs=RATE), "same")


def discriminate(iq: Array, bandwidth_hz: float) -> Array:
    narrow = lowpass(iq, bandwidth_hz / 2) if bandwidth_hz < RATE else iq
    return np.diff(np.unwrap(np.angle(narrow)), prepend=0).clip(-np.pi, np.pi)


def highpass(audio: Array, corner_hz: float) -> Array:
    return signal.lfilter(*signal.butter(1, corner_hz, "high", fs=RATE), audio)


def _steered(iq: Array, bandwidth_hz: float) -> Array:
    """Frequency control by a running mean of 20 ms."""
    mean = ndimage.uniform_filter1d(discriminate(iq, bandwidth_hz), RATE // 50)
    return iq * np.exp(-1j * mean.cumsum())


def voice_radio(iq: Array) -> Array:
    return lowpass(discriminate(iq, 12_500), 4000)


def data_port(iq: Array) -> Array:
    """A radio's 9600 baud socket, AC-coupled into a sound card."""
    return highpass(lowpass(discriminate(iq, 15_000), 7000), 20)


def sdr_program(iq: Array) -> Array:
    return highpass(discriminate(iq, 16_000), 10)


def whole_band(iq: Array) -> Array:
    return highpass(discriminate(iq, RATE), 10)


def satnogs_afsk(iq: Array) -> Array:
    return discriminate(_steered(iq, 20_000), 16_000)


def satnogs_fsk(iq: Array) -> Array:
    """Its discriminator takes two samples a symbol of 9600 baud."""
    slow = signal.resample_poly(lowpass(_steered(iq, 24_000), 6000), 2, 5)
    return highpass(signal.resample_poly(np.angle(slow[1:] * slow[:-1].conj()), 5, 2), 10)
