"""Guessing the modem of a signal from its samples, with no receiver.

Keying at a steady baud leaves a line at that baud in the spectrum of any measure of how far the
signal is from a change of symbol. Each octave of bauds is searched where its signals stand out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .mode import BELL_202, Modem, Transmitter

Signal = NDArray[Any]

USUAL_BAUDS = np.array(
    [
        *(200, 300, 400, 500, 600, 800, 1000, 1200, 1250, 2000, 2400, 2500, 4800, 5000),
        *(9600, 10_000, 12_500, 19_200, 20_000, 38_400, 40_000, 50_000, 57_600, 100_000, 115_200),
    ],
    float,
)

_OCTAVES = 300.0 * 2 ** np.arange(10)  # the middle of each
_POINTS = 6  # samples a symbol, at the middle of an octave
_WINDOW_SYMBOLS = 768  # longer windows find weaker signals, and lose shorter bursts
_LEAST_SYMBOLS = 64
_PLACES = 2  # that are searched in each octave

# A line's power over that of the noise around it. Noise reaches the first once in some thousand
# windows, and a voice's harmonics often. So an unusual baud needs more.
_LEAST_LINE, _LEAST_UNUSUAL_LINE = 12.0, 60.0
_SAME_BAUD = 0.004

_LEAST_CONTRAST = 1.25  # of a place's power over that beside it
_HIGHEST_TONES_HZ = 5000  # keying above that in audio is a carrier heard in SSB


@dataclass(frozen=True)
class Guess:
    transmitter: Transmitter
    strength: float  # of its line
    from_s: float
    to_s: float
    carrier_hz: float | None = None  # in IQ, or in the audio of SSB


def guess_modems(samples: Signal, rate: float, search: tuple[float, float]) -> list[Guess]:
    """The likeliest first. IQ is searched between the two frequencies of `search`."""
    samples = np.nan_to_num(samples).clip(-1e6, 1e6) if np.isrealobj(samples) else _finite(samples)
    if np.iscomplexobj(samples):
        guesses = list(_on_carriers(samples, rate, search))
    else:
        tones = map(_as_tones, _on_carriers(samples, rate, (300, rate / 2)))
        guesses = [*_as_levels(samples, rate), *filter(_clear_of_its_mirror, tones)]
    return sorted(guesses, key=lambda guess: guess.strength, reverse=True)


def _clear_of_its_mirror(guess: Guess) -> bool:
    """Two levels in audio also pass for BPSK on a carrier of half their baud."""
    return (guess.carrier_hz or np.inf) > 0.6 * guess.transmitter.modem.baud


def _finite(iq: Signal) -> Signal:
    return np.where(np.abs(iq) < 1e6, iq, 0)


def _as_levels(audio: Floats, rate: float) -> Iterator[Guess]:
    """FSK through a discriminator."""
    spectrum = np.fft.rfft(audio, size := _fast_size(len(audio)))
    for baud in _OCTAVES[rate > 0.9 * _OCTAVES]:
        count = 2 * round(size * _POINTS * baud / rate / 2)
        kept = spectrum[: min(round(baud * size / rate), len(spectrum))]
        edge = np.clip(2.5 - 2.5 * np.arange(len(kept)) * rate / size / baud, 0, 1)
        levels = np.fft.irfft(kept * edge, _fast_size(count))
        level_rate, real = len(levels) * rate / size, len(levels) * len(audio) // size
        if (length := min(_POINTS * _WINDOW_SYMBOLS, real)) < _POINTS * _LEAST_SYMBOLS:
            continue
        # No window takes in the transform's padding, which would show a line of its own.
        firsts = np.r_[np.arange(0, real - length, length // 2), real - length]
        windows = np.lib.stride_tricks.sliding_window_view(levels, length)
        lines = _lines(_from_middle(windows[firsts]), level_rate, baud)
        for number in np.argsort(-lines[0])[: 2 * _PLACES]:
            span = firsts[number] / level_rate, (firsts[number] + length) / level_rate
            yield from _guess("fsk", lines[0, number], lines[1, number], span)


def _on_carriers(samples: Signal, rate: float, search: tuple[float, float]) -> Iterator[Guess]:
    """FSK and BPSK, and in IQ also AFSK on FM."""
    for baud in _OCTAVES[rate > (1.5 if np.iscomplexobj(samples) else 2.7) * _OCTAVES]:
        for contrast, first, last, centre_hz in _places(samples, rate, baud, search):
            span = first / rate, last / rate
            iq, iq_rate = _narrowed(samples[first:last], rate, centre_hz, baud)
            yield from _as_phases(iq, iq_rate, baud, span, centre_hz)
            turns = iq[_POINTS // 2 :] * iq[: -(_POINTS // 2)].conj()
            steps = turns.imag / np.sqrt(np.abs(turns) + 1e-30)
            levels = np.convolve(steps, np.ones(_POINTS // 2), "same")
            line = _lines(_from_middle(levels[None]), iq_rate, baud)[:, 0]
            for guess in _guess("fsk", line[0], line[1], span, centre_hz):
                yield _with_tones(guess, iq, iq_rate)
            if np.iscomplexobj(samples) and 4800 <= baud <= 9600:
                yield from _on_fm(samples, rate, (first + last) // 2, centre_hz, contrast)


def _on_fm(
    iq: Signal, rate: float, middle: int, centre_hz: float, contrast: float
) -> Iterator[Guess]:
    first = max(middle - round(0.3 * rate), 0)
    narrow, narrow_rate = _narrowed(iq[first:][: round(0.6 * rate)], rate, centre_hz, 7200)
    span = first / rate, first / rate + len(narrow) / narrow_rate
    audio = np.angle(narrow[1:] * narrow[:-1].conj())
    for guess in map(_as_tones, _on_carriers(audio, narrow_rate, (900, _HIGHEST_TONES_HZ))):
        if guess.transmitter.modulation == "afsk":
            yield Guess(guess.transmitter, guess.strength, *span, centre_hz)
    # Below the threshold of FM its tones show no line, and the commonest modem is worth a try.
    yield Guess(Transmitter(), min(contrast, _LEAST_LINE), *span, centre_hz)


def _places(
    samples: Signal, rate: float, baud: float, search: tuple[float, float]
) -> Iterator[tuple[float, int, int, float]]:
    """Where a band as wide as the baud stands out most from its sides: by how much, from and to
    which sample, and at what frequency."""
    size = 2 ** round(np.log2(8 * rate / baud))
    bins, frames = (
        max(round(0.6 * baud * size / rate), 1),
        round(_WINDOW_SYMBOLS * rate / baud / size),
    )
    if not (count := len(samples) // size):
        return
    pieces = samples[: count * size].reshape(count, size) * np.hanning(size)
    if np.iscomplexobj(samples):
        spectra, hz = (
            np.fft.fftshift(np.fft.fft(pieces), 1),
            (np.arange(size) - size / 2) * rate / size,
        )
    else:
        spectra, hz = np.fft.rfft(pieces), np.fft.rfftfreq(size, 1 / rate)
    powers, step = spectra.real**2 + spectra.imag**2, max(frames // 4, 1)
    quarters = np.add.reduceat(powers, np.arange(0, count, step))
    # On a logarithmic scale a wide signal outweighs a spur, and loud hiss counts for no more.
    levels = np.log(quarters + 1e-3 * quarters.mean(1, keepdims=True) + 1e-30)
    shape = np.r_[
        np.full(bins, -0.5),
        np.zeros(bins // 2),
        np.ones(2 * bins + 1),
        np.zeros(bins // 2),
        np.full(bins, -0.5),
    ]
    shape = np.where(shape > 0, shape / (2 * bins + 1), shape / bins)
    wide = np.pad(levels, ((0, 0), (len(shape) // 2,) * 2), "edge")
    contrasts = np.lib.stride_tricks.sliding_window_view(wide, len(shape), 1) @ shape
    contrasts = np.pad(contrasts, ((1, 1), (0, 0)))
    contrasts = (contrasts[:-2] + 2 * contrasts[1:-1] + contrasts[2:]) / 3.5
    contrasts[:, (hz < search[0]) | (hz > search[1])] = 0
    for _ in range(_PLACES):
        row, column = np.unravel_index(contrasts.argmax(), contrasts.shape)
        if contrasts[row, column] < np.log(_LEAST_CONTRAST):
            return
        near = slice(max(column - bins, 0), column + bins + 1)
        excess = quarters[row, near] - quarters[row, near].min() + 1e-30
        first = max(int((row - 1.5) * step * size), 0)
        centre_hz = float(np.average(hz[near], weights=excess))
        yield (
            float(np.exp(contrasts[row, column])),
            first,
            min(first + 4 * step * size, len(samples)),
            centre_hz,
        )
        contrasts[max(row - 3, 0) : row + 4, near] = 0


def _narrowed(samples: Signal, rate: float, centre_hz: float, baud: float) -> tuple[Signal, float]:
    """The band around a frequency, at about _POINTS samples a symbol, and its rate."""
    size = _fast_size(len(samples))
    count = _fast_size(round(size * _POINTS * baud / rate))
    offsets = np.arange(-round(1.1 * baud * size / rate), round(1.1 * baud * size / rate) + 1)
    bins = offsets + round(centre_hz * size / rate)
    gains = np.clip(2.75 - 2.5 * np.abs(offsets) * rate / size / baud, 0, 1)
    gains *= (bins >= (0 if np.isrealobj(samples) else -size / 2)) & (bins < size / 2)
    spectrum = np.zeros(count, complex)
    spectrum[offsets] = np.fft.fft(samples, size)[bins % size] * gains
    return np.fft.ifft(spectrum)[: max(len(samples) * count // size, _POINTS)], count * rate / size


def _as_phases(
    iq: Signal, rate: float, baud: float, span: tuple[float, float], centre_hz: float
) -> Iterator[Guess]:
    """The square of BPSK has one line, at twice the carrier. That of MSK has two."""
    size = _fast_size(2 * len(iq))
    squares = np.abs(np.fft.fft(iq * iq, size)) ** 2
    peak, hz = squares.argmax(), np.fft.fftfreq(size, 1 / rate)
    near = np.abs(hz - hz[peak]) < baud / 4
    if squares[peak] < max(25 * np.median(squares[near]), 2.5 * squares[~near].max()):
        return
    still = iq * np.exp(-1j * np.pi * hz[peak] / rate * np.arange(len(iq)))
    still = np.convolve(
        still * np.exp(-0.5j * np.angle(still @ still)), np.ones(_POINTS // 2), "same"
    )
    lines = _lines(np.abs([still.real, still]), rate, baud)
    strength, found = lines[:, lines[0].argmax()]
    # The line of its square speaks for it too.
    yield from _guess("bpsk", 1.5 * strength, found, span, centre_hz + hz[peak] / 2)


def _from_middle(levels: Floats) -> Floats:
    """How far each level lies from the middle of those around it, against how far they do."""
    run = 32 * _POINTS
    runs = np.pad(levels, ((0, 0), (0, -levels.shape[1] % run)), "wrap").reshape(
        len(levels), -1, run
    )
    distances = np.abs(runs - runs.mean(2, keepdims=True))
    distances /= distances.mean(2, keepdims=True) + 1e-30
    return np.minimum(distances, 1.6).reshape(len(levels), -1)


def _lines(measures: Floats, rate: float, baud: float) -> Floats:
    """For each row, the strength of the strongest line in an octave, and its frequency."""
    size = _fast_size(2 * measures.shape[1])
    first, width = round(0.62 * baud * size / rate), max(round(0.11 * baud * size / rate), 1)
    spectra = np.fft.rfft(measures - measures.mean(1, keepdims=True), size)
    powers = np.abs(spectra[:, first:][:, : 8 * width]) ** 2
    powers = np.pad(powers, ((0, 0), (0, 8 * width - powers.shape[1]))).reshape(-1, 8, width)
    floors = np.median(powers, 2, keepdims=True) / np.log(2) + 1e-4 * powers.max(
        (1, 2), keepdims=True
    )
    ratios = (powers / (floors + 1e-30)).reshape(len(powers), -1)
    return np.array([ratios.max(1), (first + ratios.argmax(1)) * rate / size])


def _guess(
    modulation: str,
    strength: float,
    baud: float,
    span: tuple[float, float],
    carrier_hz: float | None = None,
) -> Iterator[Guess]:
    nearest = USUAL_BAUDS[np.abs(USUAL_BAUDS - baud).argmin()]
    usual = abs(baud / nearest - 1) < _SAME_BAUD
    if (
        strength > (_LEAST_LINE if usual else _LEAST_UNUSUAL_LINE)
        and 200 <= baud * 1.004 <= 115_700
    ):
        transmitter = Transmitter("", Modem(float(nearest if usual else round(baud))), modulation)
        yield Guess(transmitter, strength * (3 if usual else 1), *span, carrier_hz)


def _with_tones(guess: Guess, iq: Signal, rate: float) -> Guess:
    """Notes FSK's two frequencies as the modem's tones."""
    turns = np.convolve(iq[1:] * iq[:-1].conj(), np.ones(_POINTS // 2), "same")
    low, high = np.quantile(np.angle(turns), [0.15, 0.85]) * rate / 2 / np.pi + guess.carrier_hz
    modem = replace(guess.transmitter.modem, mark_hz=low, space_hz=high)
    return replace(guess, transmitter=replace(guess.transmitter, modem=modem))


def _as_tones(guess: Guess) -> Guess:
    """FSK that lies low in audio is AFSK, with the usual tones if it has about those."""
    modem = guess.transmitter.modem
    middle_hz, baud = (modem.mark_hz + modem.space_hz) / 2, modem.baud
    if guess.transmitter.modulation != "fsk" or middle_hz > _HIGHEST_TONES_HZ or baud > 4800:
        return guess
    half_hz = np.clip((modem.space_hz - modem.mark_hz) / 2, 0.25 * baud, 0.6 * baud)
    if 0.925 < baud / BELL_202.baud < 1.05 and abs(middle_hz - 1700) < 400:
        modem = BELL_202
    elif abs(middle_hz / baud - 0.75) < 0.1:  # as in MSK modems
        modem = Modem(baud, baud / 2, baud)
    else:
        tones = np.round(
            [max(middle_hz - half_hz, 100), max(middle_hz, 100 + half_hz) + half_hz], -1
        )
        modem = Modem(baud, float(tones[0]), float(tones[1]))
    return replace(guess, transmitter=Transmitter("", modem), carrier_hz=None)


def _fast_size(count: int) -> int:
    power = 2 ** max(int(count - 1).bit_length() - 3, 0)
    return next(power * factor for factor in (4, 5, 6, 8) if power * factor >= count)
