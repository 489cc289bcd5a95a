"""Radios and sound cards, through GNU Radio's own source blocks."""

import logging
import os
import re
import threading
from typing import Any

from gnuradio import blocks, gr

from ..checks import check_range
from ..formats.pcm import RAW_FORMATS
from .live import LiveInput, reader_of

_LEAST_RATE = 240e3  # leaves room to tune away from the radio's own spur at zero
_LARGEST_OFFSET_HZ = 100e3
_OVERFLOW = re.compile(rb"(?<![A-Za-z])(?:[sa]O)+(?![A-NP-Zb-rt-z])")
_READ_ERROR = re.compile(rb".*Soapy source error.*\n")

log = logging.getLogger(__name__)


class _Radio(LiveInput):
    """Runs a source block into a pipe.

    The blocks report an overflow only by printing "sO" or "aO", and a lost device by a flood of
    warnings. So while one runs, standard error passes through here.
    """

    needs_samples = True

    def __init__(self, name: str, source: Any, format: str, sample_rate: float) -> None:
        encoding = RAW_FORMATS[format]
        reading, writing = os.pipe()
        super().__init__(name, encoding, sample_rate, reader_of(reading))
        self._source, self._top = source, gr.top_block()
        self._top.connect(source, blocks.file_descriptor_sink(4 * encoding.channels, writing))

        self._terminal = os.dup(2)
        reading, writing = os.pipe()
        os.dup2(writing, 2)
        os.close(writing)
        self._filter = threading.Thread(target=self._sift, args=[reading], daemon=True)
        self._filter.start()
        self._top.start()

    def close(self) -> None:
        self._top.stop()
        ending = threading.Thread(target=self._top.wait, daemon=True)
        ending.start()
        while ending.is_alive() and self.next(timeout_s=0.3):  # a full pipe would block the end
            pass
        ending.join(timeout=2)
        os.dup2(self._terminal, 2)
        self._filter.join(timeout=1)

    def _sift(self, descriptor: int) -> None:
        while text := os.read(descriptor, 1 << 16):
            self.overflows += sum(len(marks) // 2 for marks in _OVERFLOW.findall(text))
            os.write(self._terminal, _READ_ERROR.sub(b"", _OVERFLOW.sub(b"", text)))


class SoundCard(_Radio):
    def __init__(self, device: str, sample_rate: float) -> None:
        from gnuradio import audio

        try:
            source = audio.source(int(sample_rate), device, True)
        except RuntimeError as error:
            raise ValueError(f"cannot open the sound card {device!r}: {error}") from None
        super().__init__(f"sound card {device!r}", source, "f32", sample_rate)


class SoapyRadio(_Radio):
    """Tunes so that `frequency_hz` lies at `offset_hz` in the band: by default off the middle."""

    def __init__(
        self,
        device: str,
        frequency_hz: float,
        *,
        offset_hz: float | None,
        sample_rate: float | None,
        gain_db: float | None,
        antenna: str | None,
    ) -> None:
        from gnuradio import soapy

        name = f"device {device!r}"
        try:
            source = soapy.source(device, "fc32", 1, "", "", [""], [""])
        except (RuntimeError, ValueError) as error:
            raise ValueError(
                f"cannot open {name}: {error}. Is it plugged in, and its SoapySDR module installed?"
            ) from None
        try:
            source.set_sample_rate(0, sample_rate or _lowest_fitting_rate(source))
            sample_rate = source.get_sample_rate(0)
            if offset_hz is None:
                offset_hz = min(sample_rate / 4, _LARGEST_OFFSET_HZ) * (sample_rate >= _LEAST_RATE)
            check_range("the tuning in Hz", frequency_hz - offset_hz, 1)
            source.set_frequency(0, frequency_hz - offset_hz)
            if antenna:
                source.set_antenna(0, antenna)
            if source.has_gain_mode(0):
                source.set_gain_mode(0, gain_db is None)
            if gain_db is not None:
                gains = source.get_gain_range(0)
                check_range("--gain", gain_db, gains.minimum(), gains.maximum())
                source.set_gain(0, gain_db)
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"{name}: {' '.join(str(error).split())}") from None
        super().__init__(name, source, "cf32", sample_rate)
        self.centre_hz = source.get_frequency(0)

    def retune(self, centre_hz: float) -> bool:
        try:
            self._source.set_frequency(0, centre_hz)
        except (RuntimeError, ValueError) as error:
            log.warning("%s: %s", self.name, error)
            return False
        self.centre_hz = self._source.get_frequency(0)
        return True


def _lowest_fitting_rate(source: Any) -> float:
    ranges = [(span.minimum(), span.maximum()) for span in source.get_sample_rate_range(0)]
    fitting = [max(low, _LEAST_RATE) for low, high in ranges if high >= _LEAST_RATE]
    return min(fitting) if fitting else max((high for _, high in ranges), default=_LEAST_RATE)
