"""Radios and sound cards, through GNU Radio's own source blocks."""

import logging
import os
import re
import tempfile
import threading
from typing import Any

from gnuradio import blocks, gr

from ..checks import check_range
from ..formats.pcm import RAW_FORMATS
from .live import LiveInput, reader_of

_LEAST_RATE = 240e3  # leaves room to tune away from the radio's own spur at zero
_LARGEST_OFFSET_HZ = 100e3
_HACKRF_RATE = 8e6  # below this its filter lets aliases through
_HACKRF_GAINS = {"AMP", "LNA", "VGA"}  # gr-soapy does not tell Python which driver it has
_RTL_TRANSFER_BYTES = 4096  # its usual 262,144 hold half a second, and hide when they were taken
_RTL_QUEUE_S = 2.0
_OVERFLOW = re.compile(rb"(?<![A-Za-z])(?:[sa]?O)+(?![A-NP-Zb-rt-z])")
_READ_ERROR = re.compile(rb".*Soapy source error.*\n")
_OTHER_RATE = re.compile(r"Card requested (\d+) instead")

log = logging.getLogger(__name__)


class _Radio(LiveInput):
    """Runs a source block into a pipe.

    The blocks report an overflow only by printing "sO" or "aO", often after the driver's own "O",
    and a lost device by a flood of warnings. So while one runs, standard error passes through here.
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
        by_block = in_all = 0
        while text := os.read(descriptor, 1 << 16):
            marks = b"".join(_OVERFLOW.findall(text))
            by_block += marks.count(b"s") + marks.count(b"a")
            in_all += marks.count(b"O")
            self.overflows = max(by_block, in_all - by_block)
            os.write(self._terminal, _READ_ERROR.sub(b"", _OVERFLOW.sub(b"", text)))


class SoundCard(_Radio):
    """Runs at the nearest rate that the card has. gr-audio tells which only in its log."""

    def __init__(self, device: str, sample_rate: float) -> None:
        from gnuradio import audio

        name = f"sound card {device!r}"
        gr.logging().set_default_level(gr.log_levels.info)
        with tempfile.TemporaryFile("w+", errors="replace") as said:
            terminal = os.dup(2)
            os.dup2(said.fileno(), 2)
            try:
                source = audio.source(int(sample_rate), device, True)
            except RuntimeError:
                source = None
            finally:
                os.dup2(terminal, 2)
                os.close(terminal)
            said.seek(0)
            text = said.read().strip()
        if source is None:
            raise ValueError(f"cannot open the {name}: {text.rpartition(': ')[2] or 'it refuses'}")
        if other := _OTHER_RATE.search(text):
            log.info("%s cannot do %.0f S/s, and runs at %s", name, sample_rate, other[1])
        super().__init__(name, source, "f32", float(other[1]) if other else sample_rate)


class SoapyRadio(_Radio):
    """Tunes so that `frequency_hz` lies at `offset_hz` in the band: by default off the middle."""

    knows_rate = True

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
        name = f"device {device!r}"
        try:
            source = _open(device, sample_rate or _LEAST_RATE)
        except (RuntimeError, ValueError) as error:
            raise ValueError(
                f"cannot open {name}: {error}. Is it plugged in, and its SoapySDR module installed?"
            ) from None
        try:
            source.set_sample_rate(0, sample_rate or _lowest_fitting_rate(source))
            sample_rate = source.get_sample_rate(0)
            if offset_hz is None:
                offset_hz = min(sample_rate / 4, _LARGEST_OFFSET_HZ) * (sample_rate >= _LEAST_RATE)
            _tune(source, frequency_hz - offset_hz)
            if antenna:
                source.set_antenna(0, antenna)
            _set_gain(source, gain_db, name)
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"{name}: {' '.join(str(error).split())}") from None
        super().__init__(name, source, "cf32", sample_rate)
        self.centre_hz = source.get_frequency(0)

    def retune(self, centre_hz: float) -> bool:
        try:
            _tune(self._source, centre_hz)
        except (RuntimeError, ValueError) as error:
            log.warning("%s: %s", self.name, error)
            return False
        self.centre_hz = self._source.get_frequency(0)
        return True


def _open(device: str, sample_rate: float) -> Any:
    """With short transfers, if the driver takes them as the RTL-SDR's does."""
    from gnuradio import soapy

    size = _RTL_TRANSFER_BYTES * max(round(sample_rate / _LEAST_RATE), 1)
    transfers = f"bufflen={size},buffers={round(_RTL_QUEUE_S * 2 * sample_rate / size)}"
    try:
        return soapy.source(device, "fc32", 1, "", transfers, [""], [""])
    except ValueError:
        return soapy.source(device, "fc32", 1, "", "", [""], [""])


def _tune(source: Any, centre_hz: float) -> None:
    """Some drivers take any frequency, and say that they are on it."""
    check_range("the tuning in Hz", centre_hz, 1)
    spans = [(span.minimum(), span.maximum()) for span in source.get_frequency_range(0)]
    if spans and not any(low <= centre_hz <= high for low, high in spans):
        covered = " and ".join(f"{low / 1e6:g} to {high / 1e6:g}" for low, high in spans)
        raise ValueError(f"it cannot tune to {centre_hz / 1e6:g} MHz: it covers {covered} MHz")
    source.set_frequency(0, centre_hz)


def _set_gain(source: Any, gain_db: float | None, name: str) -> None:
    gains = source.get_gain_range(0)
    if source.has_gain_mode(0):
        source.set_gain_mode(0, gain_db is None)
    elif gain_db is None and gains.maximum() > gains.minimum():
        gain_db = (gains.minimum() + gains.maximum()) / 2
        log.info("%s has no automatic gain: it is set to %g dB; --gain changes it", name, gain_db)
    if gain_db is not None:
        check_range("--gain", gain_db, gains.minimum(), gains.maximum())
        source.set_gain(0, gain_db)


def _lowest_fitting_rate(source: Any) -> float:
    least = _HACKRF_RATE if set(source.list_gains(0)) == _HACKRF_GAINS else _LEAST_RATE
    ranges = [(span.minimum(), span.maximum()) for span in source.get_sample_rate_range(0)]
    fitting = [max(low, least) for low, high in ranges if high >= least]
    return min(fitting) if fitting else max((high for _, high in ranges), default=_LEAST_RATE)
