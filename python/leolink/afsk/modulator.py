from typing import Any

from numpy.typing import NDArray

from ..bindings import afsk as native
from .modem import BELL_202, Modem, native_form


class Modulator:
    """Frames in; "audio" of unit amplitude, or "fm" or "fsk" IQ of unit power, out."""

    def __init__(
        self,
        signal: str,
        sample_rate: float,
        modem: Modem = BELL_202,
        *,
        deviation_hz: float = 3000.0,
        preamble_flags: int = 24,
        gap_s: float = 0.1,
    ) -> None:
        form = native_form(signal, sample_rate, modem)
        settings = native.ModulatorSettings(*form, deviation_hz, preamble_flags, gap_s)
        self._kernel = native.Modulator(settings)
        self._is_audio = signal == "audio"

    def send(self, frame: bytes) -> NDArray[Any]:
        """The burst for a frame without its FCS, and then `gap_s` of silence."""
        samples = self._kernel.send(frame)
        return samples.real.copy() if self._is_audio else samples
